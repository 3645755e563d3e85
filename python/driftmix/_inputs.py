"""Rows from arrays, a data frame or a file. Frames and files go through the command's own reader."""

from __future__ import annotations

import os
import warnings
from pathlib import Path
from typing import Any, TypeAlias, TypeGuard

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from driftmix import _convert, _core
from driftmix._convert import FilePath, Times, Width
from driftmix._core import InputError

Data: TypeAlias = pd.DataFrame | FilePath
FORMAT_KEYWORDS = ("encoding", "delimiter", "decimal", "date_order", "sheet")
LABEL_KEYWORDS = ("subject", "group", "strata")
DATA_KEYWORDS = ("time", "values", "weights", "subject", "group", "support", "period", "wide", *FORMAT_KEYWORDS)


def is_table(data: object) -> TypeGuard[Data]:
    return isinstance(data, (pd.DataFrame, str, os.PathLike))


def take_format(keywords: dict[str, Any]) -> _core.Format:
    """Removes the keywords that say how a file is written."""
    encoding, delimiter, decimal, date_order, sheet = (keywords.pop(name, None) or "" for name in FORMAT_KEYWORDS)
    return _core.Format(encoding, delimiter, decimal, date_order, sheet, bool(keywords.pop("wide", False)))


def refuse_unknown(keywords: dict[str, Any]) -> None:
    if keywords:
        raise InputError(f"unknown keyword '{next(iter(keywords))}'")


def document(frame: pd.DataFrame) -> _core.Document:
    """A frame as CSV. An index with a name or with dates counts as a column."""
    if any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.reset_index(names=frame.index.names if all(frame.index.names) else "time", allow_duplicates=True)
    durations = frame.select_dtypes("timedelta")
    if not durations.empty:
        frame = frame.copy()
        frame[durations.columns] = durations / _convert.DAY
    return _core.Document("the data frame", frame.to_csv(index=False, header=[heading(name) for name in frame.columns]))


def heading(label: object) -> str:
    """A column's label as text that cannot pass for a row of data."""
    return label if isinstance(label, str) else f"column {label}"


def table(data: Data, keywords: dict[str, Any]) -> _core.Table:
    wide = bool(keywords.get("wide"))
    words = take_format(keywords)
    if isinstance(data, pd.DataFrame):
        return _core.parse_table(document(data), _core.Format("", ",", "point", "", "", wide))
    return _core.read_table(Path(data), words)


def column_choice(keywords: dict[str, Any]) -> _core.ColumnChoice:
    """Removes the keywords that name a table's columns."""
    time, values = keywords.pop("time", None), keywords.pop("values", None)
    others = {role: keywords.pop(role, None) for role in ("weights", *LABEL_KEYWORDS)}
    for role, name in others.items():
        if not isinstance(name, (str, type(None))):
            raise InputError(f"with a table, `{role}` is the name of a column")
    labels = [values] if isinstance(values, (str, int)) else [] if values is None else list(values)
    names = (name or "" for name in others.values())
    return _core.ColumnChoice("" if time is None else heading(time), list(map(heading, labels)), *names)


def rows_of_arrays(t: Times, x: ArrayLike, keywords: dict[str, Any]) -> _core.Rows:
    """Removes the keywords that hold an entry for each row."""
    weights = keywords.pop("weights", None)
    times, kind = _convert.times(t)
    values = _convert.numbers(x)
    values = values[:, None] if values.ndim == 1 else values
    shares = np.ones(times.shape) if weights is None else _convert.numbers(weights)
    if values.ndim != 2 or times.shape != (len(values),) or shares.shape != times.shape:
        raise InputError(
            f"t, x and weights need one entry per row; their shapes are {times.shape}, {np.shape(x)} and {shares.shape}"
        )
    complete = ~(np.isnan(times) | np.isnan(shares) | np.isnan(values).any(axis=1))
    given = {role: keywords.pop(role, None) for role in LABEL_KEYWORDS}
    cells = {role: pd.Series(np.asarray(own, dtype=object)) for role, own in given.items() if own is not None}
    for role, own in cells.items():
        if len(own) != len(times):
            raise InputError(f"`{role}` has {len(own)} labels for {len(times)} rows")
        complete &= own.notna().to_numpy()
    if not complete.all():
        warnings.warn(f"skipped {(~complete).sum()} of {len(times)} rows with a missing value", stacklevel=4)
    labels = list(x.columns) if isinstance(x, pd.DataFrame) else [getattr(x, "name", None)]
    names = [] if None in labels else [str(label) for label in labels]
    columns = _core.Columns(str(getattr(t, "name", None) or "t"), names, kind == "dates", kind == "times of day")
    labelled = [
        (str(getattr(given[role], "name", None) or role), list(map(str, cells[role][complete])))
        if role in cells
        else ("", [])
        for role in LABEL_KEYWORDS
    ]
    return _core.series_of_arrays(times[complete], values[complete], shares[complete], columns, labelled)


def fit_job(
    t: Times | Data, x: ArrayLike | None, method: str, window: Width | None, seed: int, keywords: dict[str, Any]
) -> _core.FitJob:
    """Reads the rows. The keywords that do not describe them are the method's options."""
    options = dict(keywords)
    support, period = _convert.support(options.pop("support", None)), _convert.width(options.pop("period", None))
    if is_table(t) and isinstance(x, str):  # As in fit(frame, "moving").
        method, x = x, None
    if x is not None:
        rows = rows_of_arrays(t, x, options)  # type: ignore[arg-type]
    elif is_table(t):
        choice = column_choice(options)
        rows = _core.read_series(table(t, options), choice)
    else:
        raise InputError("give times and values, or one data frame or file")
    settings = _convert.settings(options)
    return _core.FitJob(rows, method, settings, _convert.checked_seed(seed), _convert.width(window), support, period)
