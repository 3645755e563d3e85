"""Fitting a model, and asking it questions."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from driftmix import _convert, _core, _inputs
from driftmix._call import call, table
from driftmix._columns import Array, Column
from driftmix._convert import FilePath, Names, Times, Width, data_frame
from driftmix._core import InputError
from driftmix._inputs import Data
from driftmix._results import ComputedResults

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _restore(
    text: str, extrapolate: bool, forecast: bool = False, given: Sequence[str] = (), values: list[str] | None = None
) -> Model:
    model = Model(_core.parse(text).conditioned(list(given)), extrapolate, values)
    return model.forecasting() if forecast else model


def _answers(frame: _core.Frame, skipped: int) -> Array:
    """A table's numbers after its first columns, as an array."""
    return np.column_stack([column[2] for column in frame.columns()[skipped:]])


class Model:
    """A fitted distribution over time. Times are numbers or dates, as in the fit.

    With groups, tables cover all of them, and arrays come from one: `model.group("A").quantile(t, p)`.
    """

    def __init__(self, core: _core.Model, extrapolate: bool = False, values: list[str] | None = None) -> None:
        self._whole = core.extrapolating() if extrapolate else core  # Only a model of all its values has a file.
        self._core = self._whole if values is None else self._whole.of_values(values)
        self._extrapolate = extrapolate
        self._values = values

    @property
    def method(self) -> str:
        return self._core.method

    @property
    def options(self) -> dict[str, str]:
        """Every option with the value that was set or chosen."""
        return self._core.options

    @property
    def stop(self) -> str:
        """Why the fit stopped."""
        return self._core.stop

    @property
    def finding(self) -> str:
        """What else the fit found, such as how its forecast of the last snapshot did against copying."""
        return self._core.finding

    @property
    def groups(self) -> list[str]:
        """Their names, if the fit had a `group`."""
        return self._core.groups

    def group(self, name: object) -> Model:
        """The model of one group."""
        return Model(self._whole.only(str(name)), self._extrapolate, self._values)

    @property
    def values(self) -> list[str]:
        """Their names."""
        return self._core.values

    def of_values(self, names: str | Sequence[str]) -> Model:
        """The model of one or some of the values alone."""
        kept = self._core.of_values([names] if isinstance(names, str) else list(names)).values
        return Model(self._whole, self._extrapolate, kept)

    @property
    def covariates(self) -> list[str]:
        """Their names, with that of any site last."""
        return self._core.covariates

    def given(self, covariates: Mapping[str, Any] | pd.Series[Any] | None = None, /, **named: Any) -> Model:
        """A copy whose covariates, or site, have these values in every question."""
        cells = {**dict(() if covariates is None else covariates.items()), **named}
        told = self._whole.conditioned([f"{name}={cell}" for name, cell in cells.items()])
        return Model(told, self._extrapolate, self._values)

    def adapt(self, data: Data, **columns: Any) -> Model:
        """The same model, which has also learnt the new sites in a data frame or file."""
        return Model(
            call("adapt", MODEL=self._core, DATA=data, **_inputs.column_flags(columns)).model, self._extrapolate
        )

    def extrapolating(self) -> Model:
        """A copy that answers outside the fitted times too, with the distribution at the nearer end."""
        return Model(self._whole, True, self._values)

    def forecasting(self) -> Model:
        """A copy that continues what it has learnt after the fitted times."""
        return Model(self._whole.forecasting(), self._extrapolate, self._values)

    def pdf(self, t: Times, x: ArrayLike) -> Array:
        """The density, with one value per point. `t` is one time, or one per point."""
        return self._evaluate(t, x, "density")

    def logpdf(self, t: Times, x: ArrayLike) -> Array:
        """The log density; on a point mass, its log probability."""
        return self._evaluate(t, x, "logpdf")

    def cdf(self, t: Times, x: ArrayLike) -> Array:
        """The probability of being at or below `x` in every value."""
        return self._evaluate(t, x, "cdf")

    def z(self, t: Times, x: ArrayLike, extended: bool = False) -> Array:
        """The z-score of each point, which for several values is that of the whole row.

        `extended` ones are linear in the value beyond 3. `evaluate` gives each value's own too.
        """
        return self._evaluate(t, x, "z-extended" if extended else "z")

    def velocity(self, t: Times, x: ArrayLike) -> Array:
        """How fast each point moves in each value, per unit of time (or per day), under a model that has learnt it."""
        times, points = self._points(t, x)
        return self._core.velocity(_convert.time_frame(times), points).reshape(*times.values.shape, points.shape[1])

    def paths(self, points: Data, t: Times, **columns: Any) -> pd.DataFrame:
        """Where the velocity carries each row of a data frame or file by each of the times `t`."""
        return data_frame(self._ask("paths", t, POINTS=points, **_inputs.column_flags(columns)))

    def quantile(self, t: Times, p: ArrayLike) -> Array:
        """Has the shape of `t`, then one entry per value if there are several, then the shape of `p`."""
        self._core.require_single()
        each = (len(self.values),) if len(self.values) > 1 else ()
        quantiles = _answers(self._ask("quantile", t, p=_convert.numbers(p)), -1)
        return quantiles.reshape(np.asarray(t).shape + each + np.shape(p))

    def sample(self, t: Times, n: int = 1, seed: int = 1) -> Array:
        """Has the shape of `t`, then `n` rows of values."""
        self._core.require_single()
        return _answers(self._ask("sample", t, n=n, seed=seed), 1).reshape(
            *np.asarray(t).shape, n, len(self._core.values)
        )

    def weights(self, t: Times) -> Array:
        """Has the shape of `t`, then one entry per component."""
        self._core.require_single()
        rows = _answers(self._ask("weights", t), 1)
        return rows.reshape(*np.asarray(t).shape, rows.shape[1])

    def evaluate(self, points: Data, what: str = "density", **columns: Any) -> pd.DataFrame:
        """The rows of a data frame or file that have a value, with `what` as the last column.

        That is density, logpdf, cdf, z, z-extended or velocity. For several values, the last three take a column for
        each. With `outside="missing"`, rows outside the fit get NaN. With `conditional=True`, each row is judged given
        its subject's earlier ones. The rows of a data frame keep their index.
        """
        frame = _convert.typed_frame(points) if isinstance(points, pd.DataFrame) else None
        answer = call("eval", MODEL=self._core, POINTS=frame or points, what=what, **_inputs.column_flags(columns))
        result = data_frame(answer.table)
        if not isinstance(points, pd.DataFrame) or frame is None or len(answer.rows) != len(result):
            return result
        added = result.iloc[:, frame.width :]
        return points.iloc[answer.rows].assign(**{name: added[name].to_numpy() for name in added})

    def quantiles_of(self, points: Data, p: ArrayLike, history: Data | None = None, **columns: Any) -> pd.DataFrame:
        """A row for each probability, value and row of a table, at that row's own time and covariates.

        With a `history` of earlier visits, each row is a further visit of its subject.
        """
        flags = _inputs.column_flags(columns)
        return table("quantile", MODEL=self._core, POINTS=points, p=_convert.numbers(p), history=history, **flags)

    def quantile_frame(
        self, t: Times, p: ArrayLike, level: float | None = None, history: Data | None = None, **columns: Any
    ) -> pd.DataFrame:
        """A row for each time, value and probability. With a `level` such as 0.95, it has their confidence limits too.

        With a `history` of earlier visits, they are the centiles of a further visit of each of its subjects.
        """
        flags = _inputs.column_flags(columns)
        return data_frame(self._ask("quantile", t, p=_convert.numbers(p), level=level, history=history, **flags))

    def effects(self, level: float = 0.95) -> pd.DataFrame:
        """What each covariate does to each value, with confidence intervals."""
        return table("effects", MODEL=self._core, level=level)

    def lms(self, t: Times) -> pd.DataFrame:
        """The L, M and S at each time, and their worst error in the z-score between -3 and 3."""
        return data_frame(self._ask("lms", t))

    def sample_frame(self, t: Times, n: int = 1, seed: int = 1) -> pd.DataFrame:
        """`n` rows for each time."""
        return data_frame(self._ask("sample", t, n=n, seed=seed))

    def weight_frame(self, t: Times) -> pd.DataFrame:
        """A row for each time, and a column for each component."""
        return data_frame(self._ask("weights", t))

    def subject_weights(self, t: Times, subjects: Names | None = None) -> pd.DataFrame:
        """Each subject's own weights, after a fit of `node` or `mmdfit` with `subject`; missing outside its times."""
        return data_frame(self._ask("weights", t, subject=subjects, all_subjects=True))

    def components(self, t: Times) -> pd.DataFrame:
        """A mixture's weights, means and covariances: a row for each time, component and value."""
        return data_frame(self._ask("components", t))

    def plot(
        self,
        path: FilePath | pd.DataFrame | None = None,
        t: Times | None = None,
        x: ArrayLike | None = None,
        *,
        data: Data | None = None,
        p: ArrayLike | None = None,
        level: float = 0.95,
        what: str | None = None,
        log: bool = False,
        adjusted: bool = False,
        history: Data | None = None,
        at: Times | None = None,
    ) -> Figure:
        """Draws the centile curves and the weights, over `data` or over `t` and `x` if those are given.

        With a `path`, it also writes the figure there, as .png, .pdf or .svg. A data frame may stand in its place.
        `p` chooses the centiles, as probabilities, and `level` is that of their bands, or 0 for none.
        `what="density"` draws the density over time in place of the centiles, and `log` gives them a log axis.
        `adjusted` moves each row to its own centile at the covariates of the curves. The subjects of a `history` get
        their tracks, with prediction intervals for further visits `at` some times.
        """
        from driftmix.plots.common import style
        from driftmix.plots.models import chart

        if isinstance(path, pd.DataFrame):
            path, data = None, path
        rows: Data | _core.Frame | None = data
        if t is not None and x is not None:
            self._core.require_single()
            times, points = self._points(t, x)
            values = [Column(name, "number", points[:, j]) for j, name in enumerate(self._core.values)]
            rows = _core.Frame.of([_convert.rearranged(times, np.ravel)._replace(name=self._core.time), *values])
        flags = {"what": what, "log": log, "adjusted": adjusted, "history": history, "at": _inputs.time_flag(at)}
        drawn = call("plot", MODEL=self._core, DATA=rows, p=p, level=level, **flags).folder
        tables = {name: data_frame(frame) for name, frame in drawn.tables.items()}
        try:
            figure: Figure = chart.draw(tables, json.loads(drawn.provenance))
            if path is not None:
                style.save(figure, Path(path))
        except ValueError as error:
            raise InputError(str(error)) from None
        return figure

    def diagnose(self, data: Data, out: FilePath | None = None, **columns: Any) -> ComputedResults:
        """The tables `calibration`, `moments` and `worm`. With `out`, it also writes them and their report there."""
        return ComputedResults(
            call("diagnose", MODEL=self._core, DATA=data, **_inputs.column_flags(columns)).folder, out
        )

    def save(self, path: FilePath) -> None:
        """Writes the same file as `driftmix fit`. It replaces only a model."""
        self._core.save(Path(path))

    @staticmethod
    def load(path: FilePath) -> Model:
        """Opens a model file of this release or an earlier one."""
        return Model(_core.load(Path(path)))

    def __reduce__(self) -> tuple[Any, ...]:
        whole = self._whole
        return _restore, (whole.text(), self._extrapolate, whole.is_forecasting, whole.given, self._values)

    def __repr__(self) -> str:
        names = self.values if len(self.values) <= 8 else [*self.values[:7], "..."]
        return f"<driftmix.Model {self.method} of {', '.join(names)}>"

    def _ask(self, command: str, t: Times, **flags: Any) -> _core.Frame:
        return call(command, MODEL=self._core, at=_inputs.time_flag(t), **flags).table

    def _points(self, t: Times, x: Any) -> tuple[Column, Array]:
        """A time for each point, and the points as rows."""
        names = self._core.values
        points = _convert.numbers(x[names] if isinstance(x, pd.DataFrame) and set(names) <= set(x.columns) else x)
        if points.ndim < 2 and len(names) == 1 or points.ndim == 0:
            points = points[..., None]
        if points.shape[-1] != len(names):
            raise InputError(f"the model has {len(names)} value column(s), and the points have {points.shape[-1]}")
        times = _convert.times(t)
        try:
            shape = np.broadcast_shapes(times.values.shape, points.shape[:-1])
        except ValueError:
            raise InputError(f"there are {times.values.size} times for {len(points)} points") from None
        rows = np.broadcast_to(points, (*shape, points.shape[-1])).reshape(-1, points.shape[-1])
        return _convert.rearranged(times, lambda own: np.array(np.broadcast_to(own, shape))), np.array(rows)

    def _evaluate(self, t: Times, x: ArrayLike, what: str) -> Array:
        times, points = self._points(t, x)
        return self._core.evaluate(_convert.time_frame(times), points, what).reshape(times.values.shape)


load = Model.load


def fit(
    t: Times | Data,
    x: ArrayLike | None = None,
    method: str | None = None,
    *,
    window: Width | None = None,
    seed: int = 1,
    **options: Any,
) -> Model:
    """Fits `method` to one time per row of `x`, or to a data frame or file alone.

    The default is "auto", or "node" if `components` is given.

    Rows without a time or any value are skipped, with a warning. `weights` holds a weight for each row. For a table,
    `time`, `values` and `weights` name its columns. Every other flag of `driftmix fit` is a keyword too, such as
    `wide`, `series`, `independent`, `weight_kind` and `date_order`.

    `support` is a pair of bounds, or a mapping from names to pairs. `period` is the length of a cycle. `subject`
    labels dependent rows, and each `group` gets its own distribution; both are a column or a label for each row.

    `covariates` are columns, or with arrays a data frame or mapping of them, and `site` is a column or labels.
    `discrete` names the values that are counts or scores, or is True for all. Cells such as "<0.5" are censored.

    Other keywords are the method's `options`; one that is left out or None is chosen from the data.
    """
    return Model(call("fit", **_inputs.fit_flags(t, x, method, options | {"window": window, "seed": seed})).model)


def options(method: str | None = None) -> pd.DataFrame:
    """The options of one method or of all, with their defaults."""
    return table("methods", NAME=method)
