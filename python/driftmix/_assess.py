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


class GroupTest(ComputedResults):
    """The tables `test`, `pairs`, `differences` and `centiles`."""

    @property
    def p(self) -> float:
        """Of the overall test."""
        return float(self.test["p"].iloc[0])

    def plot(self) -> Figure:
        """Where in time and value the groups differ."""
        return self.figures()["differences"]

    def __repr__(self) -> str:
        return repr(self.test)


def _query(
    job: _core.FitJob, at: Times | None, p: ArrayLike | None, points: Data | None, level: float, group: object
) -> _core.Query:
    times = _convert.times_like([] if at is None else at, job.columns)
    levels = _convert.numbers([] if p is None else p)
    choice = _inputs.column_choice({"group": group if isinstance(group, str) else getattr(group, "name", None)})
    rows = None if points is None else _core.read_points(_inputs.table(points, {}), job.columns, choice)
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
    query = _query(job, at, p, points, level, options.get("group"))
    return data_frame(job.bands(query, replicates, _convert.width(block), block_rows))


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
    return data_frame(job.region(_query(job, at, None, points, level, options.get("group"))))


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


def test(
    t: Times | Data,
    x: ArrayLike | None = None,
    *,
    group: str | ArrayLike,
    strata: str | ArrayLike | None = None,
    permutations: int = 1999,
    means_only: bool = False,
    out: FilePath | None = None,
    window: Width | None = None,
    seed: int = 1,
    **columns: Any,
) -> GroupTest:
    """Tests whether the distributions of the groups differ, and when. Repeated measures need `subject`.

    With `out`, it also writes the tables and the report into that folder.
    """
    known = set(_inputs.DATA_KEYWORDS) - {"support", "period"}
    _inputs.refuse_unknown({name: value for name, value in columns.items() if name not in known})
    job = _inputs.fit_job(t, x, "node", window, seed, columns | {"group": group, "strata": strata})
    return GroupTest(job.test(permutations, means_only), out)


test.__test__ = False  # type: ignore[attr-defined]  # So that pytest leaves it alone.


def check(method: FilePath, *, max_dim: int = 2, **options: Any) -> pd.DataFrame:
    """The contract checks of a method or a script, with a row for each."""
    return data_frame(_core.check(os.fspath(method), _convert.settings(options), max_dim))
