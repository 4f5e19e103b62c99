import subprocess
import sys

import numba
import numpy as np
import pytest

from models.jit.lanes import LANES, pairs_at_most
from models.jit.structs import Int32s, Int64s, Struct
from tests.conftest import ROOT


class Inner(Struct):
    small: Int32s


class Outer(Struct):
    inner: Inner
    large: Int64s
    count: int = 3
    share: float


@numba.njit
def copy_item(outer, index):
    outer.large[index] = outer.inner.small[index] * (1 << 40)
    outer.count += len(outer.large)
    outer.share += 0.25


@numba.njit
def compare(outer, first, limit):
    return pairs_at_most(outer.large, first, limit)


def test_kernels_and_python_share_a_struct():
    outer = Outer.sized(2, inner=Inner(small=[5, -7]), share=0.5)

    copy_item(outer, 1)

    assert (outer.large.tolist(), outer.count, outer.share) == ([0, -7 << 40], 5, 0.75)


@pytest.mark.skipif(not numba.config.BOUNDSCHECK, reason="run by the engine's test of bounds")
@pytest.mark.parametrize("index", [-1, 2])
def test_bounds_are_checked_on_request(index):
    with pytest.raises(IndexError):
        copy_item(Outer.sized(2, inner=Inner(small=[5, -7])), index)


def test_pairs_compare_as_they_would_one_by_one():
    halves = np.random.default_rng(0).integers(-3, 3, (200, 2), np.int32)
    outer = Outer(inner=Inner(small=[]), large=halves.view(np.int64).ravel())

    for first in range(100):
        limit = 199 - first
        within = (halves[first : first + LANES] <= halves[limit]).all(axis=1)
        expected = sum(1 << lane for lane in np.flatnonzero(within).tolist())
        assert compare(outer, first, int(outer.large[limit])) == expected


def test_a_changed_callee_in_another_file_is_compiled_again(tmp_path, monkeypatch):
    package = tmp_path / "top" / "part"
    package.mkdir(parents=True)
    (package / "caller.py").write_text(
        "from models.jit.kernels import entry_point\nfrom top.part.callee import value\n"
        "@entry_point\ndef answer(): return value()\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setenv("DISPATCHER_CACHE", str(tmp_path / "cache"))
    script = (
        "from models.jit.kernels import is_compiled; from top.part.caller import answer;"
        "print(is_compiled(answer), answer())"
    )

    def run(value):
        callee = f"from models.jit.kernels import kernel\n@kernel\ndef value(): return {value}\n"
        (package / "callee.py").write_text(callee)
        return subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).strip()

    assert [run(1), run(1), run(2)] == ["False 1", "True 1", "False 2"]
