"""The release's own acceptance check, which we do not distribute."""

import subprocess
import sys
from pathlib import Path

import pytest

CHECK = Path(__file__).resolve().parents[3] / "shared" / "released" / "check.py"


@pytest.mark.skipif(not CHECK.is_file(), reason="no shared folder beside the checkout")
def test_the_released_paths_files_and_program_still_work():
    done = subprocess.run([sys.executable, CHECK], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
