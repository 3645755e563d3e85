"""Continuous glucose monitor data: read it, summarise it, analyse a trial.

`data` is a file, a folder or a data frame of readings, or a list of those. Every function that reads it takes these
keywords: `roster` (a file or data frame of id, arm and start), `subjects` (only these ids), `units` ("mg/dl" or
"mmol/l", for data that does not name its unit), `columns` (such as {"id": "Who", "glucose": "Value"}), `folders`
("visits" or "sites"), `cache` (a folder, so that only new or changed files are read again), `dask`
and `worker_command`, and `encoding`, `delimiter`, `decimal`, `date_order` and `sheet`.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from driftmix import _inputs
from driftmix._call import call, table
from driftmix._convert import FilePath, Names, Width, data_frame
from driftmix._inputs import Data
from driftmix._results import ComputedResults

__all__ = ["Study", "agp", "episodes", "forecast", "metrics", "read", "simulate", "study"]

Sources: TypeAlias = Data | Iterable[Data]


class Study(ComputedResults):
    """The tables of a trial: `adjusted`, `effects`, `responders`, `weights`, `components`, `metrics` and the others."""


def _sources(data: Sources, keywords: dict[str, Any]) -> dict[str, Any]:
    """The keywords with `data` among them."""
    return keywords | {"PATH": [data] if _inputs.is_table(data) else data}


def read(data: Sources, *, hours: str = "all", output_units: str = "mg/dl", **reading: Any) -> pd.DataFrame:
    """The readings, as `id`, `time` (on the wearer's clock) and `gl`. `hours` may be "day" or "night"."""
    return table("cgm read", hours=hours, output_units=output_units, **_sources(data, reading))


def metrics(data: Sources, *, hours: str = "all", output_units: str = "mg/dl", **reading: Any) -> pd.DataFrame:
    """The standard metrics, with a row for each subject."""
    return table("cgm metrics", hours=hours, output_units=output_units, **_sources(data, reading))


def episodes(data: Sources, *, hours: str = "all", **reading: Any) -> pd.DataFrame:
    """Episodes of low and high glucose, with a row for each subject, kind and level."""
    return table("cgm episodes", hours=hours, **_sources(data, reading))


def agp(data: Sources, out: FilePath | None = None, *, output_units: str = "mg/dl", **reading: Any) -> ComputedResults:
    """Centiles by time of day: each subject's as `agp`, and those of all readings as `pooled`.

    With `out`, it also writes the tables and the report into that folder.
    """
    return ComputedResults(call("cgm agp", output_units=output_units, **_sources(data, reading)).folder, out)


def forecast(
    data: Sources,
    out: FilePath | None = None,
    *,
    level: float = 0.9,
    window: Width = 7,
    min_hours: float = 72,
    show: Names | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """Each subject's windows, from the third to the one after its last, as they are forecast from the earlier ones.

    With `out`, it also writes the table and a report into that folder, which draws the subjects in `show`.
    """
    answer = call("cgm forecast", level=level, window=window, min_hours=min_hours, show=show, **_sources(data, reading))
    ComputedResults(answer.folder, out)
    return data_frame(answer.table)


def study(
    data: Sources,
    out: FilePath | None = None,
    *,
    window: Width = 7,
    bivariate_window: Width = 10,
    end: Width | None = None,
    min_hours: float = 72,
    outcomes: Data | None = None,
    outcome: Mapping[str, Sequence[Any]] | Names | None = None,
    components: Data | None = None,
    component_subjects: Names | None = None,
    component_count: int = 3,
    bandwidth: float = 1,
    ridge: float = 1e-3,
    show: Names | None = None,
    reference: str | None = None,
    covariates: Names | None = None,
    strata: str | None = None,
    output_units: str | None = None,
    min_subjects: int = 5,
    permutations: int = 1999,
    seed: int = 1,
    **reading: Any,
) -> Study:
    """Analyses a trial. The keywords are the flags of `driftmix cgm study`.

    With `out`, it also writes the tables and the report into that folder.
    """
    flags = {name: value for name, value in locals().items() if name not in ("data", "out", "reading")}
    return Study(call("cgm study", tables_only=True, **flags, **_sources(data, reading)).folder, out)


def simulate(
    out: FilePath,
    subjects: int = 120,
    weeks: int = 26,
    ratio: float = 0.92,
    sparse_controls: bool = False,
    seed: int = 1,
) -> Path:
    """Writes a synthetic two-arm trial, whose treatment multiplies glucose by `ratio`, into a new folder."""
    call(
        "cgm simulate", out=out, subjects=subjects, weeks=weeks, ratio=ratio, sparse_controls=sparse_controls, seed=seed
    )
    return Path(out)
