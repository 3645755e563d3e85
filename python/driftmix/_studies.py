"""Simulated data, and studies of methods."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from driftmix._call import call, table
from driftmix._convert import FilePath
from driftmix._results import Results


class Sweep(Results):
    """The tables of a study's result folder: `summary`, `errors`, `timings` and the others."""

    def __init__(self, folder: FilePath) -> None:
        from driftmix.plots.common import files

        super().__init__(files.FolderTables(Path(folder)), files.read_provenance(Path(folder)))


def scenarios() -> pd.DataFrame:
    """The scenarios that can be simulated."""
    return table("scenarios")


def simulate(scenario: str = "paper", dim: int = 1, n: int = 100, seed: int = 1) -> pd.DataFrame:
    """`n` rows at each observed time on [0, 1]."""
    return table("simulate", scenario=scenario, dim=dim, n=n, seed=seed)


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
    **flags: Any,
) -> Sweep:
    """Runs a study file, or one that comes with driftmix, such as "paper".

    The results stay in the folder `out`, where the same call resumes. Without one, only the tables are kept.
    """
    where = {"shard": shard, "device": device, "dask": dask, "worker_command": worker_command}
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch if out is None else out)
        call("sweep", STUDY=study, out=folder, replicates=replicates, methods=methods, **where, **flags)
        return Sweep(folder)


def merge(shards: Iterable[FilePath], out: FilePath) -> Sweep:
    """Joins the result folders of a study's shards."""
    call("merge", DIR=shards, out=out)
    return Sweep(out)


def run(study: FilePath, scenario: str, method: str, dim: int, n: int, replicate: int = 1) -> pd.DataFrame:
    """Repeats one run of a study in this process, and returns its scores at each time."""
    return table("run", STUDY=study, scenario=scenario, method=method, dim=dim, n=n, replicate=replicate)
