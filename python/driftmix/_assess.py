"""How far a fit or a method can be trusted. The data and its keywords are those of `fit`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from driftmix import _inputs
from driftmix._call import call, table
from driftmix._convert import FilePath, Times, Width
from driftmix._core import InputError
from driftmix._inputs import Data
from driftmix._model import Model
from driftmix._objects import Method, Methods, Scenario, as_scripts
from driftmix._results import ComputedResults
from driftmix._studies import simulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison(ComputedResults):
    """The tables `ranking`, `calibration`, `left_out` and `centiles`."""

    def plot(self) -> Figure:
        """The calibration of each method."""
        return self.figures()["calibration"]

    def __repr__(self) -> str:
        return repr(self.ranking)


class GroupTest(ComputedResults):
    """The tables `test`, `pairs`, `differences`, `centiles` and `contrasts`."""

    @property
    def p(self) -> float:
        """Of the overall test."""
        return float(self.test["p"].iloc[0])

    def plot(self) -> Figure:
        """Where in time and value the groups differ."""
        return self.figures()["differences"]

    def __repr__(self) -> str:
        return repr(self.test)


def bands(
    t: Times | Data | Model,
    x: ArrayLike | None = None,
    method: str | None = None,
    *,
    at: Times | None = None,
    p: ArrayLike | None = None,
    points: Data | None = None,
    level: float = 0.95,
    replicates: int | None = None,
    block: Width | None = None,
    block_rows: int = 1,
    given: Mapping[str, Any] | None = None,
    window: Width | None = None,
    seed: int = 1,
    **options: Any,
) -> pd.DataFrame:
    """Pointwise bands: for the weights `at` some times, for the quantiles `p` there, or for the density at `points`.

    Those of quantiles come from the fit's covariance if it has one, unless `replicates` asks for so many refits.
    Dependent rows are resampled together, in stretches of time of the width `block` or in runs of `block_rows`.
    A fitted model in place of the data has the bands of its quantiles.
    """
    if isinstance(t, Model):
        if at is None or p is None or options or any(own is not None for own in (x, method, points, replicates, block)):
            raise InputError(
                "a fitted model has the bands of its quantiles, so give `at` and `p`; others need the data"
            )
        return t.given(given).quantile_frame(at, np.ravel(p), level)
    flags = _inputs.fit_flags(t, x, method, options | {"window": window, "seed": seed})
    flags |= {"at": _inputs.time_flag(at), "p": None if p is None else np.ravel(p), "points": points, "level": level}
    return table("bands", replicates=replicates, block=block, block_rows=block_rows, given=given, **flags)


def contrast(
    t: Times | Data,
    x: ArrayLike | None = None,
    method: str | None = None,
    *,
    group: str | ArrayLike,
    at: Times,
    p: ArrayLike = 0.5,
    level: float = 0.95,
    given: Mapping[str, Any] | None = None,
    seed: int = 1,
    **options: Any,
) -> pd.DataFrame:
    """The difference of the quantiles `p` between each two groups `at` some times, with pointwise intervals."""
    flags = _inputs.fit_flags(t, x, method, options | {"group": group, "seed": seed})
    return table("contrast", at=_inputs.time_flag(at), p=np.ravel(p), level=level, given=given, **flags)


def region(
    t: Times | Data,
    x: ArrayLike | None = None,
    method: str | None = None,
    *,
    at: Times | None = None,
    points: Data | None = None,
    level: float = 0.95,
    given: Mapping[str, Any] | None = None,
    window: Width | None = None,
    seed: int = 1,
    **options: Any,
) -> pd.DataFrame:
    """A split-conformal prediction region: its intervals `at` some times, or whether it holds each of `points`."""
    flags = _inputs.fit_flags(t, x, method, options | {"window": window, "seed": seed})
    return table("region", at=_inputs.time_flag(at), points=points, level=level, given=given, **flags)


def compare(
    t: Times | Data | Scenario,
    x: ArrayLike | None = None,
    methods: Methods | None = None,
    *,
    out: FilePath | None = None,
    window: Width | None = None,
    seed: int = 1,
    **columns: Any,
) -> Comparison:
    """Ranks methods, scripts or objects by held-out scores; by default, every method that takes the data.

    A function in place of the data is a scenario, as in `simulate`. `left_out` is a number of times, or a list of them.
    With `out`, it also writes the tables and the report into that folder.
    """
    if callable(t):
        t = simulate(t, dim=columns.pop("dim", None), n=columns.pop("n", 100), seed=seed)
    if np.ndim(columns.get("left_out", 0)) > 0:
        columns["left_out_times"] = columns.pop("left_out")
    if _inputs.is_table(t) and x is not None and methods is None:  # As in compare(frame, ["kde", "moving"]).
        methods, x = x, None  # type: ignore[assignment]
    flags = _inputs.data_flags(t, x, columns)
    with as_scripts(methods, "method") as named:
        return Comparison(call("compare", methods=named, window=window, seed=seed, **flags).folder, out)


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
    flags = _inputs.data_flags(t, x, columns | {"group": group, "strata": strata})
    answer = call("test", permutations=permutations, means_only=means_only, window=window, seed=seed, **flags)
    return GroupTest(answer.folder, out)


test.__test__ = False  # type: ignore[attr-defined]  # So that pytest leaves it alone.


def check(method: Method, *, max_dim: int = 2, **options: Any) -> pd.DataFrame:
    """The contract checks of a method, a script or an object, with a row for each."""
    with as_scripts(method, "method") as named:
        return table("check", METHOD=named, set=options, max_dim=max_dim)
