"""Turns NumPy and pandas values into what the C++ library takes, and its tables into data frames."""

from __future__ import annotations

import datetime
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from driftmix import _core
from driftmix._columns import (
    Array,
    Column,
    as_written,
    date_column,
    numbers_in,
    typed_column,
    typed_columns,
    with_plain_times,
)
from driftmix._core import InputError

INSTALLED = Path(_core.__file__).parent

Times = ArrayLike | datetime.date | datetime.time
FilePath = str | os.PathLike[str]
Width = float | str | datetime.timedelta | np.timedelta64
Names = str | int | Iterable[str | int]


def numbers(values: Any) -> Array:
    """Missing and masked entries become NaN."""
    try:
        if isinstance(values, pd.DataFrame):
            return np.array([numbers_in(cells) for _, cells in values.items()]).T
        if isinstance(values, pd.Series):
            return numbers_in(values)
        given = np.ma.asarray(values)
        return as_written(np.ma.filled(given if given.dtype.kind == "f" else given.astype(float), np.nan))
    except (TypeError, ValueError) as error:
        raise InputError(f"expected numbers: {error}") from None


def written_times(cells: pd.Series[Any]) -> Column:
    """Times of day or ISO dates as text or objects, each of which may have a zone of its own."""
    texts = cells.dropna().astype(str)
    if not texts.empty and texts.str.fullmatch(r"\d+:\d\d(:\d\d(\.\d+)?)?").all():
        clocks = pd.to_timedelta(texts.str.replace(r"^(\d+:\d+)$", r"\1:00", regex=True)).reindex(cells.index)
        return Column("t", "clock", numbers(clocks.dt.total_seconds()))
    try:
        utc = date_column("t", pd.to_datetime(cells, utc=True, format="ISO8601")).values
    except (TypeError, ValueError):
        raise InputError("times must be numbers, dates, or text such as 2025-03-17T21:05") from None
    zones = {text: pd.Timestamp(text).utcoffset() for text in texts.unique()}
    offsets = numbers(
        texts.map({text: np.nan if own is None else own.total_seconds() for text, own in zones.items()}).reindex(
            cells.index
        )
    )
    return Column("t", "date", utc + np.nan_to_num(offsets), utc_offsets=offsets)


def rearranged(column: Column, arrange: Callable[[Array], Array]) -> Column:
    """With its values, and any offsets, put through `arrange`."""
    offsets = arrange(column.utc_offsets) if column.utc_offsets.size else column.utc_offsets
    return column._replace(values=arrange(column.values), utc_offsets=offsets)


def times(t: Any) -> Column:
    """Its values have the shape of `t`."""
    cells = pd.Series(t if isinstance(t, (pd.Series, pd.Index)) else np.ravel(np.ma.getdata(t)))
    cells = with_plain_times(cells.reset_index(drop=True).infer_objects())
    if isinstance(t, np.ma.MaskedArray):
        cells = cells.mask(np.ma.getmaskarray(t).ravel())
    if pd.api.types.is_numeric_dtype(cells) or cells.empty:
        column = Column("t", "number", numbers(cells))
    else:
        column = typed_column("t", cells) if cells.dtype.kind in "Mm" else written_times(cells)
    return rearranged(column, lambda own: own.reshape(np.shape(t)))


def time_frame(column: Column) -> _core.Frame:
    return _core.Frame.of([rearranged(column, np.ravel)])


def typed_frame(frame: pd.DataFrame) -> _core.Frame:
    return _core.Frame.of(typed_columns(frame))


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
    table = pd.DataFrame({place: column_of(*column[1:4]) for place, column in enumerate(columns)})
    return table.set_axis([column[0] for column in columns], axis="columns")
