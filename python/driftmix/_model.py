"""Turns NumPy and pandas values into what the C++ library takes."""

from __future__ import annotations

import datetime
import logging
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from driftmix import _core
from driftmix._core import InputError

INSTALLED = Path(_core.__file__).parent
Array = NDArray[np.float64]
Times = ArrayLike | datetime.date
FilePath = str | os.PathLike[str]


def _numbers(values: Any) -> Array:
    try:
        if isinstance(values, (pd.Series, pd.DataFrame)):
            values = values.astype("Float64").to_numpy(dtype=float, na_value=np.nan)
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"expected numbers: {error}") from None


def _times(t: Any) -> tuple[Array, bool]:
    """The times as numbers, and whether they were dates, which become days since 1970 in UTC."""
    column = pd.Series(t if isinstance(t, (pd.Series, pd.Index)) else np.ravel(t)).infer_objects()
    if pd.api.types.is_numeric_dtype(column) or column.empty:
        return _numbers(column).reshape(np.shape(t)), False
    try:
        stamps = pd.to_datetime(column, utc=True, format="ISO8601")
    except (TypeError, ValueError):
        raise InputError("times must be numbers, dates, or text such as 2025-03-17T21:05") from None
    seconds = (stamps - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    return _numbers(seconds / 86400).reshape(np.shape(t)), True


def _restore(text: str, extrapolate: bool) -> Model:
    return Model(_core.parse(text), extrapolate)


class Model:
    """A fitted distribution over time. Times are numbers or dates, as in the fit."""

    def __init__(self, core: _core.Model, extrapolate: bool = False) -> None:
        self._core = core.extrapolating() if extrapolate else core
        self._extrapolate = extrapolate

    @property
    def method(self) -> str:
        return self._core.method

    @property
    def options(self) -> dict[str, str]:
        """Every option with the value that was set or chosen."""
        return self._core.options

    def extrapolating(self) -> Model:
        """A copy that answers outside the fitted times too, with the distribution at the nearer end."""
        return Model(self._core, extrapolate=True)

    def pdf(self, t: Times, x: ArrayLike) -> Array:
        """One value per point. `t` is one time, or one per point."""
        return self._evaluate(self._core.pdf, t, x)

    def logpdf(self, t: Times, x: ArrayLike) -> Array:
        return self._evaluate(self._core.logpdf, t, x)

    def cdf(self, t: Times, x: ArrayLike) -> Array:
        return self._evaluate(self._core.cdf, t, x)

    def quantile(self, t: Times, p: ArrayLike) -> Array:
        """Has the shape of `t`, then that of `p`."""
        levels = _numbers(p)
        return self._at_each(t, lambda time, _: self._core.quantile(time, levels.ravel()).reshape(levels.shape))

    def sample(self, t: Times, n: int = 1, seed: int = 1) -> Array:
        """Has the shape of `t`, then `n` rows of values."""
        if n < 1 or seed < 0:
            raise InputError("n must be at least 1, and the seed at least 0")
        return self._at_each(t, lambda time, stream: self._core.sample(time, n, seed, stream))

    def weights(self, t: Times) -> Array:
        """Has the shape of `t`, then one entry per component."""
        return self._at_each(t, lambda time, _: self._core.weights(time))

    def plot(self, path: FilePath, t: Times | None = None, x: ArrayLike | None = None) -> None:
        """Writes the centile curves and the weights, over the data if given, to a .png, .pdf or .svg file."""
        dim = len(self._core.names)
        times, points = (np.empty(0), np.empty((0, dim))) if t is None or x is None else self._rows(t, x)
        if points.shape[1] != dim:
            raise InputError(f"the model has {dim} value column(s), and the points have {points.shape[1]}")
        with tempfile.TemporaryDirectory() as tables:
            self._core.write_figure_tables(times.ravel(), points, tables)
            command = [sys.executable, "-B", str(INSTALLED / "share/driftmix/plots"), "model", tables, os.fspath(path)]
            done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode != 0:
            raise (InputError if done.returncode == 2 else RuntimeError)(done.stderr.strip())

    def save(self, path: FilePath) -> None:
        """Writes the same file as `driftmix fit`."""
        self._core.save(os.fspath(path))

    @staticmethod
    def load(path: FilePath) -> Model:
        return Model(_core.load(os.fspath(path)))

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self._core.text(), self._extrapolate)

    def __repr__(self) -> str:
        return f"<driftmix.Model {self.method} of {', '.join(self._core.names)}>"

    def _own_times(self, t: Times) -> Array:
        times, dated = _times(t)
        if dated != self._core.dated and times.size:
            raise InputError(f"times must be {'dates' if self._core.dated else 'numbers'}, as the fitted times were")
        return times

    def _rows(self, t: Times, x: Any) -> tuple[Array, Array]:
        names = self._core.names
        points = _numbers(x[names] if isinstance(x, pd.DataFrame) and set(names) <= set(x.columns) else x)
        if points.ndim < 2 and len(names) == 1 or points.ndim == 0:
            points = points[..., None]
        times = self._own_times(t)
        try:
            shape = np.broadcast_shapes(times.shape, points.shape[:-1])
        except ValueError:
            raise InputError(f"there are {times.size} times for {len(points)} points") from None
        rows = np.broadcast_to(points, (*shape, points.shape[-1])).reshape(-1, points.shape[-1])
        return np.array(np.broadcast_to(times, shape)), np.array(rows)

    def _evaluate(self, what: Callable[[Array, Array], Array], t: Times, x: ArrayLike) -> Array:
        times, points = self._rows(t, x)
        return what(times.ravel(), points).reshape(times.shape)

    def _at_each(self, t: Times, what: Callable[[float, int], Array]) -> Array:
        times = self._own_times(t)
        results = np.array([what(float(time), i) for i, time in enumerate(times.flat)])
        return results.reshape(times.shape + results.shape[1:])


load = Model.load


def fit(
    t: Times,
    x: ArrayLike,
    method: str = "node",
    *,
    weights: ArrayLike | None = None,
    window: float | datetime.timedelta | None = None,
    seed: int = 1,
    **options: object,
) -> Model:
    """Fits `method` to one time per row of `x`. Rows with a missing value are skipped, with a warning.

    `options` are those of `driftmix methods`; one that is left out or None is chosen from the data.
    """
    times, dated = _times(t)
    values = _numbers(x)
    values = values[:, None] if values.ndim == 1 else values
    shares = np.ones(times.shape) if weights is None else _numbers(weights)
    if values.ndim != 2 or times.shape != (len(values),) or shares.shape != times.shape:
        raise InputError(
            f"t, x and weights need one entry per row; their shapes are {times.shape}, {np.shape(x)} and {shares.shape}"
        )
    if seed < 0:
        raise InputError("the seed must be at least 0")
    complete = ~(np.isnan(times) | np.isnan(shares) | np.isnan(values).any(axis=1))
    if not complete.all():
        warnings.warn(f"skipped {(~complete).sum()} of {len(times)} rows with a missing value", stacklevel=2)
    labels = list(x.columns) if isinstance(x, pd.DataFrame) else [getattr(x, "name", None)]
    names = [] if None in labels else [str(label) for label in labels]
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    settings = {name: ",".join(map(str, np.ravel(value).tolist())) for name, value in given.items()}
    width = window / datetime.timedelta(days=1) if isinstance(window, datetime.timedelta) else window
    core, notes = _core.fit(
        method,
        times[complete],
        values[complete],
        shares[complete],
        settings,
        seed,
        np.nan if width is None else float(width),
        str(getattr(t, "name", None) or "t"),
        names,
        dated,
    )
    for note in notes:
        logging.getLogger("driftmix").warning(note)
    return Model(core)
