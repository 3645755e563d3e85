"""Runs each file of the library's own tests, so that the cores share them with the command's."""

import subprocess

import pytest
from support import ROOT


@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "tests" / "unit").glob("*_test.cpp")))
def test_the_library(name):
    words = [ROOT / "build" / "driftmix-tests", "--filenames-as-tags", f"[#{name}]"]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "All tests passed" in done.stdout
