"""Simulated data, and studies of methods."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from driftmix._call import call, table
from driftmix._convert import FilePath
from driftmix._objects import Methods, Scenario, Scenarios, as_scripts, fixed_dims
from driftmix._results import Results

# What `sweep` runs without a study, as far as its keywords do not say otherwise.
PLAIN_STUDY = """
scenarios = ["paper"]
methods = ["kde", "moving", "node"]
dims = [1]
sizes = [100]
replicates = {replicates}
"""


class Sweep(Results):
    """The tables of a study's result folder: `summary`, `errors`, `timings` and the others."""

    def __init__(self, folder: FilePath) -> None:
        from driftmix.plots.common import files

        super().__init__(files.FolderTables(Path(folder)), files.read_provenance(Path(folder)))


def scenarios() -> pd.DataFrame:
    """The scenarios that can be simulated."""
    return table("scenarios")


def simulate(scenario: Scenario = "paper", dim: int | None = None, n: int = 100, seed: int = 1) -> pd.DataFrame:
    """`n` rows at each observed time on [0, 1]. A function `scenario(t, n, rng)` draws `n` rows at the time `t`."""
    with as_scripts(scenario, "scenario") as named:
        return table("simulate", scenario=named, dim=fixed_dims(scenario) if dim is None else dim, n=n, seed=seed)


def sweep(
    study: FilePath | None = None,
    out: FilePath | None = None,
    *,
    replicates: int | None = None,
    methods: Methods | None = None,
    scenarios: Scenarios | None = None,
    shard: str = "1/1",
    device: str = "auto",
    in_process: bool = False,
    kernel_times: FilePath | None = None,
    dask: str | None = None,
    worker_command: str | None = None,
    **flags: Any,
) -> Sweep:
    """Runs a study file, or one that comes with driftmix, such as "paper".

    `methods`, `scenarios`, `dims` and `sizes` replace the study's, or stand in for one. They may hold objects.
    The results stay in the folder `out`, where the same call resumes. Without one, only the tables are kept.
    """
    flags |= {"shard": shard, "device": device, "dask": dask, "worker_command": worker_command}
    flags |= {"in_process": in_process, "kernel_times": kernel_times}
    flags.setdefault("dims", fixed_dims(scenarios))
    with (
        tempfile.TemporaryDirectory() as scratch,
        as_scripts(methods, "method") as flags["methods"],
        as_scripts(scenarios, "scenario") as flags["scenarios"],
    ):
        if study is None:
            study = Path(scratch) / "study.toml"
            study.write_text(PLAIN_STUDY.format(replicates=replicates or 10))
        folder = Path(scratch) / "results" if out is None else Path(out)
        try:
            call("sweep", STUDY=study, out=folder, replicates=replicates, **flags)
        except RuntimeError as error:
            failures = folder / "failures.csv"
            if out is None and str(failures) in str(error):  # That file is about to go.
                raise RuntimeError(f"every run failed; the first: {pd.read_csv(failures)['reason'][0]}") from None
            raise
        return Sweep(folder)


def merge(shards: Iterable[FilePath], out: FilePath) -> Sweep:
    """Joins the result folders of a study's shards."""
    call("merge", DIR=shards, out=out)
    return Sweep(out)


def run(study: FilePath, scenario: str, method: str, dim: int, n: int, replicate: int = 1) -> pd.DataFrame:
    """Repeats one run of a study in this process, and returns its scores at each time."""
    return table("run", STUDY=study, scenario=scenario, method=method, dim=dim, n=n, replicate=replicate)
