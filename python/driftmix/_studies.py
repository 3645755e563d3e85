"""Simulated data, and studies of methods."""

from __future__ import annotations

import numbers
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from driftmix._call import call, items_of, table
from driftmix._convert import FilePath
from driftmix._core import InputError, ReportSource
from driftmix._objects import Methods, Metrics, Scenario, Scenarios, as_scripts, fixed_dims
from driftmix._results import Results, listed

Lists: TypeAlias = Mapping[str, Mapping[str, Iterable[Any]]]  # By method or scenario, and by option.

# What `sweep` runs without a study, as far as its keywords do not say otherwise.
PLAIN_STUDY = """
scenarios = ["paper"]
methods = ["kde", "moving", "node"]
dims = [1]
sizes = [100]
replicates = {replicates}
"""


class Sweep(Results):
    """The tables of a study's result folder: `summary`, `runs`, `errors` and the others."""

    def __init__(self, folder: FilePath) -> None:
        from driftmix.plots.common import files

        source = ReportSource(Path(folder))
        super().__init__(files.FolderTables(source.tables), files.read_provenance(source.tables))


def scenarios() -> pd.DataFrame:
    """The scenarios that can be simulated."""
    return table("scenarios")


def simulate(
    scenario: Scenario = "paper",
    dim: int | None = None,
    n: int = 100,
    seed: int = 1,
    times: int | None = None,
    **options: Any,
) -> pd.DataFrame:
    """`n` rows at each observed time on [0, 1]. A function `scenario(t, n, rng)` draws `n` rows at the time `t`."""
    dims = fixed_dims(scenario) if dim is None else dim
    with as_scripts(scenario, "scenario") as named:
        return table("simulate", scenario=named, dim=dims, n=n, seed=seed, times=times, set=options)


def value_word(value: Any, is_part: bool = False) -> str:
    if value is None or isinstance(value, (bool, np.bool_, numbers.Real)):
        return "None" if value is None else str(items_of(value)[0])
    if isinstance(value, str) and "," not in value and not value.startswith("["):
        return value
    if isinstance(value, (list, tuple)) and not is_part:
        return f"[{','.join(value_word(part, True) for part in value)}{',' * (len(value) < 2)}]"
    raise InputError(
        f"an option's value is a number, a word without commas, None or a tuple of those, unlike {value!r}"
    )


def list_words(lists: Lists | None) -> list[str]:
    words = []
    for name, options in (lists or {}).items():
        if not isinstance(options, Mapping):
            raise InputError("a grid or a search is by method, as in {'node': {'components': [3, 10]}}")
        words += [f"{name}.{option}={','.join(map(value_word, listed(values)))}" for option, values in options.items()]
    return words


def sweep(
    study: FilePath | None = None,
    out: FilePath | None = None,
    *,
    replicates: int | None = None,
    methods: Methods | None = None,
    scenarios: Scenarios | None = None,
    metrics: Metrics | None = None,
    grid: Lists | None = None,
    search: Lists | None = None,
    force: bool = False,
    shard: str = "1/1",
    device: str = "auto",
    in_process: bool = False,
    kernel_times: FilePath | None = None,
    dask: str | None = None,
    worker_command: str | None = None,
    **flags: Any,
) -> Sweep:
    """Runs a study file, or one that comes with driftmix, such as "paper".

    `methods`, `scenarios`, `dims`, `sizes` and `times` replace the study's, or stand in for one. They may hold objects,
    as may `metrics`. `grid={"node": {"components": [3, 10]}}` runs a method or a scenario with each of those values,
    and a `search` lets each fit choose among them.
    The results stay in the folder `out`, where the same call resumes. Without one, only the tables are kept.
    """
    flags |= {"shard": shard, "device": device, "dask": dask, "worker_command": worker_command}
    flags |= {"in_process": in_process, "kernel_times": kernel_times, "force": force}
    flags |= {"grid": list_words(grid), "search": list_words(search)}
    flags.setdefault("dims", fixed_dims(scenarios))
    with (
        tempfile.TemporaryDirectory() as scratch,
        as_scripts(methods, "method") as flags["methods"],
        as_scripts(scenarios, "scenario") as flags["scenarios"],
        as_scripts(metrics, "metric") as flags["metrics"],
    ):
        if study is None:
            study = Path(scratch) / "study.toml"
            study.write_text(PLAIN_STUDY.format(replicates=replicates or 10))
        folder = Path(scratch) / "results" if out is None else Path(out)
        try:
            call("sweep", STUDY=study, out=folder, replicates=replicates, **flags)
        except RuntimeError as error:
            gone = f"; see {folder / 'failures.csv'}" if out is None else ""
            raise RuntimeError(str(error).replace(gone, "")) from None
        return Sweep(folder)


def merge(shards: Iterable[FilePath], out: FilePath) -> Sweep:
    """Joins the result folders of several studies, or of the shards of one."""
    call("merge", DIR=shards, out=out)
    return Sweep(out)


def runs(folder: FilePath) -> pd.DataFrame:
    """A row for each run of a result folder, with its scores."""
    return table("runs", DIR=folder)


def diff(a: FilePath, b: FilePath, tolerance: float = 0.001) -> pd.DataFrame:
    """Pairs the runs that two result folders share. `agrees` says whether a score is within its tolerance."""
    return table("diff", A=a, B=b, tolerance=tolerance).astype({"agrees": bool})


def run(
    study: FilePath, scenario: str, method: str, dim: int, n: int, replicate: int = 1, times: int | None = None
) -> pd.DataFrame:
    """Repeats one run of a study in this process, and returns its scores at each time."""
    return table("run", STUDY=study, scenario=scenario, method=method, dim=dim, n=n, replicate=replicate, times=times)
