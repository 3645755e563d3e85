import pytest
from support import run, study_file


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a file's fixture go to one process, which makes it once."""
    for item in items:
        if any(made[-1].scope == "module" for made in item._fixtureinfo.name2fixturedefs.values()):
            item.add_marker(pytest.mark.xdist_group(item.path.stem))


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def study():
    """A study of 60 short runs, with its uninterrupted result in `whole`."""
    run("sweep", study_file(replicates=30), "--out", "whole")
    return "study.toml"
