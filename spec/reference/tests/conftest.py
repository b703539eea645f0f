import os
import subprocess
import sys
from pathlib import Path

import pytest

REFERENCE = Path(__file__).resolve().parents[1]
sys.path[:0] = [str(REFERENCE), str(REFERENCE.parent)]


@pytest.fixture(scope="session")
def shapepack():
    """A function that runs the program, which must succeed, and gives its standard output."""
    program = os.environ.get("SHAPEPACK", REFERENCE.parents[1] / "target/debug/shapepack")

    def run(*arguments):
        done = subprocess.run([program, *map(str, arguments)], capture_output=True, check=False)
        assert done.returncode == 0, done.stderr.decode(errors="replace")
        return done.stdout

    return run
