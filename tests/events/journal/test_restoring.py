import os
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from events.journal import Entry, Journal, StoreError, back_up
from tests.services import ROOT

NOBODY = 65534
_OPEN_AS_NOBODY = f"""
import os, pathlib, sys
from events.journal import Journal, StoreError
os.setuid({NOBODY})
try:
    with Journal(pathlib.Path(sys.argv[1]), "x") as journal:
        journal.save_records({{"written": b""}})
except StoreError as error:
    print(error)
"""


@pytest.fixture
def live(tmp_path):
    with Journal(tmp_path / "live", "x") as journal:
        journal.append(Entry("traffic", str(n), 0, bytes(1000)) for n in range(500))
    return tmp_path / "live"


def test_a_backup_that_runs_out_of_room_leaves_nothing(live, tmp_path, dispatcher):
    def with_a_small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    target = tmp_path / "backups" / "monday"
    done = dispatcher("journal", "backup", live, target, preexec_fn=with_a_small_disk)

    assert (done.returncode, "disk is full" in done.stderr) == (2, True)
    assert list(tmp_path.iterdir()) == [live]


def test_a_backup_that_is_killed_does_not_open_and_can_be_made_again(live, tmp_path):
    script = (
        "import pathlib, resource, signal, sys; from events.journal import back_up\n"
        "signal.signal(signal.SIGXFSZ, signal.SIG_DFL)\n"
        "resource.setrlimit(resource.RLIMIT_CORE, (0, 0))\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))\n"
        "back_up(*map(pathlib.Path, sys.argv[1:]))"
    )
    done = subprocess.run([sys.executable, "-c", script, live, tmp_path / "copy"], cwd=ROOT)

    assert done.returncode == -signal.SIGXFSZ
    with pytest.raises(StoreError, match="never finished"):
        Journal(tmp_path / "copy", "x")
    back_up(live, tmp_path / "copy")
    assert [path.name for path in (tmp_path / "copy").iterdir()] == ["journal.sqlite"]
    with Journal(tmp_path / "copy", "x") as journal:
        assert len(list(journal.accepted("traffic"))) == 500


def test_a_damaged_store_makes_no_backup(live, tmp_path):
    with (live / "journal.sqlite").open("r+b") as file:
        file.seek(40 * 4096)
        file.write(b"\xff" * 8192)

    with pytest.raises(StoreError, match=r"live.journal\.sqlite: the store is damaged"):
        back_up(live, tmp_path / "copy")
    assert not (tmp_path / "copy").exists()


@pytest.mark.skipif(os.getuid() != 0, reason="needs root, to act as two users")
def test_a_journal_restored_by_root_names_the_chown_that_mends_it(live):
    def start():
        command = [sys.executable, "-c", _OPEN_AS_NOBODY, state]
        return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout

    # Not in tmp_path, which only root may enter.
    with tempfile.TemporaryDirectory() as state:
        os.chown(state, NOBODY, NOBODY)
        shutil.copy(live / "journal.sqlite", state)

        assert "journal.sqlite: the service may not write this: it belongs to user 0" in start()
        assert f"chown -R {NOBODY} {Path(state).resolve()}" in start()
        subprocess.run(["chown", "-R", f"--reference={state}", f"{state}/"], check=True)
        assert start() == ""
