"""Simulated data, and studies of methods."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from driftmix import _convert, _core
from driftmix._convert import FilePath, data_frame
from driftmix._core import InputError
from driftmix._results import Results


class Sweep(Results):
    """The tables of a study's result folder: `summary`, `errors`, `timings` and the others."""

    def __init__(self, folder: FilePath) -> None:
        from driftmix.plots import files

        super().__init__(files.FolderTables(Path(folder)), files.read_provenance(Path(folder)))


def scenarios() -> pd.DataFrame:
    """The scenarios that can be simulated."""
    return data_frame(_core.scenario_table())


def simulate(scenario: str = "paper", dim: int = 1, n: int = 100, seed: int = 1) -> pd.DataFrame:
    """`n` rows at each observed time on [0, 1]."""
    return data_frame(_core.simulate(scenario, dim, n, _convert.checked_seed(seed)))


def sweep(
    study: FilePath,
    out: FilePath | None = None,
    *,
    replicates: int | None = None,
    methods: Iterable[FilePath] | None = None,
    shard: str = "1/1",
    device: str = "auto",
    dask: str | None = None,
    worker_command: str | None = None,
) -> Sweep:
    """Runs a study file, or one that comes with driftmix, such as "paper".

    The results stay in the folder `out`, where the same call resumes. Without one, only the tables are kept.
    """
    plan = _core.find_study(Path(study))
    if replicates is not None:
        plan = plan.at_most(replicates)
    if methods is not None:
        plan = plan.with_methods([os.fspath(method) for method in methods])
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch if out is None else out)
        plan.sweep(os.fspath(study), folder, shard, dask or "", worker_command or "", device)
        return Sweep(folder)


def merge(shards: Iterable[FilePath], out: FilePath) -> Sweep:
    """Joins the result folders of a study's shards."""
    folders = [Path(shard) for shard in shards]
    if not folders:
        raise InputError("there are no shards to merge")
    _core.merge(folders, Path(out))
    return Sweep(out)


def run(study: FilePath, scenario: str, method: str, dim: int, n: int, replicate: int = 1) -> pd.DataFrame:
    """Repeats one run of a study in this process, and returns its scores at each time."""
    return data_frame(_core.find_study(Path(study)).run(method, scenario, dim, n, replicate))
