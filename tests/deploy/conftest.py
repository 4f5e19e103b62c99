import shutil
import subprocess

import pytest

from tests.prometheus import DEPLOY


@pytest.fixture
def deploy(tmp_path):
    """A copy of deploy/, with secrets of its own."""
    folder = tmp_path / "deploy"
    shutil.copytree(DEPLOY, folder, ignore=shutil.ignore_patterns("secrets", ".env"))
    subprocess.run([folder / "make-secrets.sh"], check=True, capture_output=True)
    return folder
