"""How far a fit or a method can be trusted. The data and its keywords are those of `fit`."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from numpy.typing import ArrayLike

from driftmix import _convert, _core, _inputs
from driftmix._convert import FilePath, Times, Width, data_frame
from driftmix._inputs import Data
from driftmix._results import ComputedResults

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison(ComputedResults):
    """The tables `ranking`, `calibration` and `left_out`."""

    def plot(self) -> Figure:
        """The calibration of each method."""
        return self.figures()["calibration"]

    def __repr__(self) -> str:
        return repr(self.ranking)


def _query(job: _core.FitJob, at: Times | None, p: ArrayLike | None, points: Data | None, level: float) -> _core.Query:
    times = _convert.times_like([] if at is None else at, job.columns)
    levels = _convert.numbers([] if p is None else p)
    rows = None if points is None else _inputs.points(points, job.columns, {})
    return _core.query(times.ravel(), levels.ravel(), rows, level)


def bands(
    t: Times | Data,
    x: ArrayLike | None = None,
    method: str = "node",
    *,
    at: Times | None = None,
    p: ArrayLike | None = None,
    points: Data | None = None,
    level: float = 0.95,
    replicates: int = 100,
    block: Width | None = None,
    block_rows: int = 1,
    window: Width | None = None,
    seed: int = 1,
    **options: Any,
) -> pd.DataFrame:
    """Bootstrap bands: for the weights `at` some times, for the quantiles `p` there, or for the density at `points`.

    Dependent rows are resampled together, in stretches of time of the width `block` or in runs of `block_rows`.
    """
    job = _inputs.fit_job(t, x, method, window, seed, options)
    return data_frame(job.bands(_query(job, at, p, points, level), replicates, _convert.width(block), block_rows))


def region(
    t: Times | Data,
    x: ArrayLike | None = None,
    method: str = "node",
    *,
    at: Times | None = None,
    points: Data | None = None,
    level: float = 0.95,
    window: Width | None = None,
    seed: int = 1,
    **options: Any,
) -> pd.DataFrame:
    """A split-conformal prediction region: its intervals `at` some times, or whether it holds each of `points`."""
    job = _inputs.fit_job(t, x, method, window, seed, options)
    return data_frame(job.region(_query(job, at, None, points, level)))


def compare(
    t: Times | Data,
    x: ArrayLike | None = None,
    methods: Iterable[FilePath] | str | None = None,
    *,
    out: FilePath | None = None,
    window: Width | None = None,
    seed: int = 1,
    **columns: Any,
) -> Comparison:
    """Ranks methods or scripts by held-out scores; by default, every method that takes the data.

    With `out`, it also writes the tables and the report into that folder.
    """
    if _inputs.is_table(t) and x is not None and methods is None:  # As in compare(frame, ["kde", "moving"]).
        methods, x = x, None  # type: ignore[assignment]
    _inputs.refuse_unknown({name: value for name, value in columns.items() if name not in _inputs.DATA_KEYWORDS})
    job = _inputs.fit_job(t, x, "node", window, seed, columns)
    name = Path(t).name if isinstance(t, (str, os.PathLike)) else ", ".join(job.columns.values)
    return Comparison(job.compare(_convert.names(methods), name), out)  # type: ignore[arg-type]


def check(method: FilePath, *, max_dim: int = 2, **options: Any) -> pd.DataFrame:
    """The contract checks of a method or a script, with a row for each."""
    return data_frame(_core.check(os.fspath(method), _convert.settings(options), max_dim))
