"""Finds SUMO, which is an optional extra."""

import contextlib
import io
import shutil
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from models.errors import InputError

MISSING = 'this needs Eclipse SUMO: pip install "rail-dispatcher[sumo]"'


def require_sumo() -> None:
    netconvert()
    library()


def netconvert() -> str:
    """The path of SUMO's network builder."""
    spec = find_spec("sumo")
    folder = Path(spec.origin).parent / "bin" if spec and spec.origin else None
    if folder is None or (program := shutil.which("netconvert", path=folder)) is None:
        raise InputError(MISSING)
    return program


def library() -> Any:
    """libsumo, which runs one simulation at a time in this process."""
    try:
        # Its advice about other packages' versions would spoil the output of `--json`.
        with contextlib.redirect_stdout(io.StringIO()):
            return import_module("libsumo")
    except ImportError as error:
        raise InputError(f"{MISSING} ({error})") from None
