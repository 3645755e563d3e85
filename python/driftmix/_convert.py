"""Turns NumPy and pandas values into what the C++ library takes, and its tables into data frames."""

from __future__ import annotations

import datetime
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from driftmix import _core
from driftmix._core import InputError

INSTALLED = Path(_core.__file__).parent
DAY = pd.Timedelta(days=1)
EXACT_INTEGERS = 2**53

Array = NDArray[np.float64]
Times = ArrayLike | datetime.date | datetime.time
FilePath = str | os.PathLike[str]
Width = float | str | datetime.timedelta | np.timedelta64
Names = str | int | Iterable[str | int]
Column = tuple[str, str, Array, list[str]]  # Its name, kind, values and labels.


def numbers(values: Any) -> Array:
    """Missing and masked entries become NaN."""
    try:
        if isinstance(values, (pd.Series, pd.DataFrame)):
            values = values.astype("Float64").to_numpy(dtype=float, na_value=np.nan)
        return np.array(np.ma.filled(np.ma.asarray(values, dtype=float), np.nan))
    except (TypeError, ValueError) as error:
        raise InputError(f"expected numbers: {error}") from None


def seconds_since_1970(stamps: pd.Series[Any]) -> Array:
    """In UTC, for those with a time zone."""
    return numbers((pd.to_datetime(stamps, utc=True) - pd.Timestamp(0, tz="UTC")).dt.total_seconds())


def times(t: Any) -> tuple[Array, str]:
    """The times as a frame's column holds them, in their own shape, and the kind of that column."""
    column = pd.Series(t if isinstance(t, (pd.Series, pd.Index)) else np.ravel(np.ma.getdata(t)))
    column = column.reset_index(drop=True).infer_objects()
    if isinstance(t, np.ma.MaskedArray):
        column = column.mask(np.ma.getmaskarray(t).ravel())
    if pd.api.types.is_timedelta64_dtype(column):
        column = column / DAY
    if pd.api.types.is_numeric_dtype(column) or column.empty:
        return numbers(column).reshape(np.shape(t)), "number"
    texts = column.dropna().astype(str)
    if not texts.empty and texts.str.fullmatch(r"\d{1,2}:\d\d(:\d\d(\.\d+)?)?").all():
        clocks = pd.to_timedelta(texts.str.replace(r"^(\d+:\d+)$", r"\1:00", regex=True)).reindex(column.index)
        return numbers(clocks.dt.total_seconds()).reshape(np.shape(t)), "clock"
    try:
        stamps = pd.to_datetime(column, utc=True, format="ISO8601")
    except (TypeError, ValueError):
        raise InputError("times must be numbers, dates, or text such as 2025-03-17T21:05") from None
    return seconds_since_1970(stamps).reshape(np.shape(t)), "date"


def time_frame(values: Array, kind: str) -> _core.Frame:
    return _core.Frame.of([("t", kind, values.ravel(), [])])


def heading(label: object) -> str:
    return label if isinstance(label, str) else f"column {label}"


def text_column(name: str, cells: pd.Series[Any]) -> Column:
    codes, labels = pd.factorize(cells.astype(object).map(str, na_action="ignore"))
    return name, "text", np.where(codes < 0, np.nan, codes), list(labels)


def may_be_compact_dates(cells: pd.Series[Any]) -> bool:
    """One gap makes floats of integers such as 20250317. As text, the reader can still find them to be dates."""
    filled = cells.dropna()
    return bool((filled.between(1e7, 1e8) & (filled % 1 == 0)).all())


def typed_column(name: str, cells: pd.Series[Any], local_clock: bool) -> Column:
    """A duration becomes days. With `local_clock`, times with a zone stay text, which keeps their offsets."""
    types = pd.api.types
    if types.is_timedelta64_dtype(cells):
        return name, "number", numbers(cells / DAY), []
    if types.is_datetime64_any_dtype(cells) and not (local_clock and cells.dt.tz is not None):
        return name, "date", seconds_since_1970(cells), []
    if types.is_float_dtype(cells) and not may_be_compact_dates(cells):
        return name, "number", numbers(cells), []
    if types.is_integer_dtype(cells) and not (np.abs(values := numbers(cells)) >= EXACT_INTEGERS).any():
        return name, "integer", values, []
    return text_column(name, cells)


def typed_frame(frame: pd.DataFrame, local_clock: bool = False) -> _core.Frame:
    """An index with a name or with dates counts as a column."""
    if any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.reset_index(names=frame.index.names if all(frame.index.names) else "time", allow_duplicates=True)
    return _core.Frame.of([typed_column(heading(label).strip(), cells, local_clock) for label, cells in frame.items()])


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
