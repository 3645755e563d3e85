"""Neither a cache nor a cluster changes a table."""

import os
from pathlib import Path

import pytest
from support import run


@pytest.fixture
def cohort():
    run("cgm", "simulate", "--subjects", 6, "--weeks", 2, "--out", "cohort")


def study(*flags):
    done = run("cgm", "study", "cohort", "--permutations", 19, "--tables-only", "--out", "out", *flags)
    return {path.name: path.read_text() for path in Path("out").glob("*.csv")}, done.stderr


def test_only_changed_files_are_read_again(cohort):
    cache = ["--cache", "cohort/cache"]
    first = study()[0]
    assert study(*cache)[0] == first
    tables, notes = study(*cache)
    assert tables == first and "of 8 file(s), 7 came from the cache" in notes
    assert Path("cohort/cache").stat().st_mode & 0o077 == 0

    path = Path("cohort/synthetic-2.csv")
    before = path.stat()
    path.write_text(path.read_text().replace(",150\n", ",250\n"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    tables, notes = study(*cache)
    assert tables == study()[0] != first and "6 came from the cache" in notes


def test_a_cache_outlives_other_settings_and_damage(cohort):
    study("--cache", "cache")
    roster = Path("cohort/roster.csv")
    roster.write_text(roster.read_text().replace("T00:", "T09:"))
    for flags in ([], ["--window", 5], ["--visit", "a=0,6"]):
        assert study("--cache", "cache", *flags)[0] == study(*flags)[0]
    for entry in Path("cache").glob("[0-9a-f]*"):
        entry.write_bytes(entry.read_bytes()[:-1])
    assert study("--cache", "cache")[0] == study()[0]


@pytest.mark.parametrize(("cache", "cause"), [("cohort", "other things"), ("out/cache", "people's readings")])
def test_a_cache_has_a_folder_of_its_own(cohort, cache, cause):
    assert cause in run("cgm", "study", "cohort", "--cache", cache, "--out", "out", status=2).stderr


@pytest.mark.tools
def test_a_cluster_gives_the_same_tables(cohort):
    tables, notes = study("--dask", "local")
    assert tables == study()[0] and "7 were read on the cluster" in notes
