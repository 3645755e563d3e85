import pytest
from support import run, study_file


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def study():
    """A study of 60 short runs, with its uninterrupted result in `whole`."""
    run("sweep", study_file(replicates=30), "--out", "whole")
    return "study.toml"
