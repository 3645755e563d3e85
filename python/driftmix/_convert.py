"""Turns NumPy and pandas values into what the C++ library takes, and its tables into data frames."""

from __future__ import annotations

import datetime
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from driftmix import _core
from driftmix._core import InputError

INSTALLED = Path(_core.__file__).parent
DAY = pd.Timedelta(days=1)

Array = NDArray[np.float64]
Times = ArrayLike | datetime.date | datetime.time
FilePath = str | os.PathLike[str]
Width = float | str | datetime.timedelta | np.timedelta64
Names = str | int | Iterable[str | int]


def numbers(values: Any) -> Array:
    """Missing and masked entries become NaN."""
    try:
        if isinstance(values, (pd.Series, pd.DataFrame)):
            values = values.astype("Float64").to_numpy(dtype=float, na_value=np.nan)
        return np.array(np.ma.filled(np.ma.asarray(values, dtype=float), np.nan))
    except (TypeError, ValueError) as error:
        raise InputError(f"expected numbers: {error}") from None


def times(t: Any) -> tuple[Array, str]:
    """The times as numbers, and what kind they were. Dates become days since 1970 in UTC, and the others days."""
    column = pd.Series(t if isinstance(t, (pd.Series, pd.Index)) else np.ravel(np.ma.getdata(t)))
    column = column.reset_index(drop=True).infer_objects()
    if isinstance(t, np.ma.MaskedArray):
        column = column.mask(np.ma.getmaskarray(t).ravel())
    if pd.api.types.is_timedelta64_dtype(column):
        column = column / DAY
    if pd.api.types.is_numeric_dtype(column) or column.empty:
        return numbers(column).reshape(np.shape(t)), "numbers"
    texts = column.dropna().astype(str)
    if not texts.empty and texts.str.fullmatch(r"\d{1,2}:\d\d(:\d\d(\.\d+)?)?").all():
        clocks = pd.to_timedelta(texts.str.replace(r"^(\d+:\d+)$", r"\1:00", regex=True)).reindex(column.index)
        return numbers(clocks / DAY).reshape(np.shape(t)), "times of day"
    try:
        stamps = pd.to_datetime(column, utc=True, format="ISO8601")
    except (TypeError, ValueError):
        raise InputError("times must be numbers, dates, or text such as 2025-03-17T21:05") from None
    seconds = (stamps - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    return numbers(seconds / 86400).reshape(np.shape(t)), "dates"


def times_like(t: Times, columns: _core.Columns) -> Array:
    """Times of the same kind as the fitted ones."""
    values, kind = times(t)
    if kind != columns.kind and values.size:
        raise InputError(f"times must be {columns.kind}, as the fitted times were")
    return values


def width(value: Width | None) -> str:
    """A stretch of time, as the command would take it. A duration becomes days."""
    if isinstance(value, (datetime.timedelta, np.timedelta64)):
        value = pd.Timedelta(value) / DAY
    return "" if value is None else str(value)


def names(value: Names | None) -> list[str]:
    """One name or several, as a list."""
    if value is None:
        return []
    return [str(name) for name in value] if isinstance(value, Iterable) and not isinstance(value, str) else [str(value)]


def settings(options: Mapping[str, Any]) -> dict[str, str]:
    given = {name: value for name, value in options.items() if value is not None}
    return {name: ",".join(map(str, np.ravel(value).tolist())) for name, value in given.items()}


def support(bounds: Any) -> list[str]:
    """From a pair of bounds for every value, or a mapping from names to pairs. None is no bound."""
    if bounds is None:
        return []
    if isinstance(bounds, Mapping):
        return [f"{name}={support(pair)[0]}" for name, pair in bounds.items()]
    if isinstance(bounds, str):
        return [bounds]
    if np.shape(bounds) != (2,):
        raise InputError("`support` takes a lower and a higher bound, or a mapping from names to such pairs")
    low, high = bounds
    return [f"{-np.inf if low is None else low},{np.inf if high is None else high}"]


def checked_seed(seed: int) -> int:
    if seed < 0:
        raise InputError("the seed must be at least 0")
    return seed


def column_of(kind: str, values: Array, labels: list[str]) -> Any:
    missing = np.isnan(values)
    if kind == "text":
        return np.array([*labels, ""], dtype=object)[np.where(missing, len(labels), values).astype(int)]
    if kind == "clock":
        return pd.to_datetime(np.round(1000 * values), unit="ms").time
    if kind == "date":
        return pd.to_datetime(np.round(1000 * values), unit="ms")
    return values.astype(np.int64) if kind == "integer" and not missing.any() else values


def data_frame(frame: _core.Frame) -> pd.DataFrame:
    columns = frame.columns()
    # Numbered first, since two columns may share a name.
    table = pd.DataFrame({place: column_of(*column[1:]) for place, column in enumerate(columns)})
    return table.set_axis([column[0] for column in columns], axis="columns")
