"""From arrays, a data frame or a file, and the keywords that describe them, to a command's flags."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from typing import Any, TypeAlias, TypeGuard

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from driftmix import _convert, _core
from driftmix._columns import Column, heading, text_column
from driftmix._convert import FilePath, Times
from driftmix._core import InputError

Data: TypeAlias = pd.DataFrame | FilePath
Keywords: TypeAlias = dict[str, Any]

LABEL_KEYWORDS = ("subject", "group", "strata", "role", "site")


def is_table(data: object) -> TypeGuard[Data]:
    return isinstance(data, (pd.DataFrame, str, os.PathLike))


def support(bounds: Any) -> list[str]:
    """From a pair of bounds for every value, or a mapping from names to pairs. None is no bound."""
    if isinstance(bounds, Mapping):
        return [f"{name}={support(pair)[0]}" for name, pair in bounds.items()]
    if isinstance(bounds, str):
        return [bounds]
    if np.shape(bounds) != (2,):
        raise InputError("`support` takes a lower and a higher bound, or a mapping from names to such pairs")
    low, high = bounds
    return [f"{-np.inf if low is None else low},{np.inf if high is None else high}"]


def column_flags(keywords: Keywords) -> Keywords:
    """The keywords for a table, as the commands name them."""
    flags = {name: value for name, value in keywords.items() if value is not None}
    for role in ("weights", *LABEL_KEYWORDS):
        if not isinstance(flags.get(role, ""), str):
            raise InputError(f"with a table, `{role}` is the name of a column")
    if "weights" in flags:
        flags["row_weights"] = flags.pop("weights")
    for role in flags.keys() & {"time", "values", "covariates", "factors"}:
        labels = flags[role] if pd.api.types.is_list_like(flags[role]) else [flags[role]]
        flags[role] = [heading(label) for label in labels]
    return flags


def value_columns(x: ArrayLike) -> list[Column]:
    """Text stays text where it has censored cells, and the library then reads it."""
    cells = np.asarray(x)
    if cells.dtype.kind in "OU" and any(isinstance(cell, str) and cell.lstrip()[:1] in "<>≤≥" for cell in cells.flat):
        columns = [text_column("", own) for _, own in pd.DataFrame(cells).items()]
    else:
        values = _convert.numbers(x)
        columns = [Column("", "number", own) for own in np.atleast_2d(values.T)] if values.ndim in (1, 2) else []
    labels = list(x.columns) if isinstance(x, pd.DataFrame) else [getattr(x, "name", None)]
    names = [f"x{j + 1}" for j in range(len(columns))] if None in labels else map(str, labels)
    return [column._replace(name=name) for name, column in zip(names, columns, strict=True)]


def covariate_columns(given: Any, rows: int) -> list[tuple[str, Column]]:
    """From a data frame, a mapping or an array. All but numbers are factors."""
    frame = pd.DataFrame(given)
    if len(frame) != rows:
        raise InputError(f"`covariates` needs one entry for each of {rows} rows; it has {len(frame)}")
    columns = []
    for k, (label, cells) in enumerate(frame.items()):
        name = label if isinstance(label, str) else f"c{k + 1}"
        if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells):
            columns.append(("covariates", Column(name, "number", _convert.numbers(cells))))
        else:
            columns.append(("factors", text_column(name, cells)))
    return columns


def columns_of_arrays(t: Times, x: ArrayLike, keywords: Keywords) -> list[tuple[str, Column]]:
    """Each with its role. It removes the keywords that hold an entry for each row."""
    time = _convert.times(t)._replace(name=str(getattr(t, "name", None) or "t"))
    times = time.values
    values = value_columns(x)
    if not values or times.shape != values[0].values.shape:
        raise InputError(f"t and x need one entry per row; their shapes are {times.shape} and {np.shape(x)}")
    columns: list[tuple[str, Column]] = [("time", time)]
    columns += [("values", column) for column in values]
    if (covariates := keywords.pop("covariates", None)) is not None:
        columns += covariate_columns(covariates, len(times))

    for role in ("weights", "fold", *LABEL_KEYWORDS):
        if (given := keywords.pop(role, None)) is None:
            continue
        cells = np.asarray(given, dtype=object) if role in LABEL_KEYWORDS else _convert.numbers(given)
        if cells.shape != times.shape:
            raise InputError(f"`{role}` needs one entry for each of {len(times)} rows; its shape is {cells.shape}")
        name = str(getattr(given, "name", None) or role)
        column = text_column(name, pd.Series(cells)) if role in LABEL_KEYWORDS else Column(name, "number", cells)
        columns.append(("row_weights" if role == "weights" else role, column))
    return columns


def flags_of_arrays(t: Times, x: ArrayLike, keywords: Keywords) -> Keywords:
    """The rows that have a value and all else as `DATA`, the names of its columns, and the other keywords."""
    indexes = [own.index for own in (t, x, *keywords.values()) if isinstance(own, (pd.Series, pd.DataFrame))]
    if any(not index.equals(indexes[0]) and set(index) == set(indexes[0]) for index in indexes):
        raise InputError("the columns have one index in different orders; align them, or pass arrays")
    flags = dict(keywords)
    columns = columns_of_arrays(t, x, flags)
    missing = np.isnan([column.values for _, column in columns])
    is_value = np.array([role == "values" for role, _ in columns])
    complete = ~missing[~is_value].any(axis=0) & ~missing[is_value].all(axis=0)
    if not complete.all():
        warnings.warn(f"skipped {(~complete).sum()} of {complete.size} rows with a missing value", stacklevel=5)
    kept: dict[str, Column] = {}
    roles: dict[str, list[str]] = {}
    for role, column in columns:
        name = column.name
        while name in kept:
            name += "'"
        kept[name] = _convert.rearranged(column, lambda own: own[complete])._replace(name=name)
        roles.setdefault(role, []).append(name)
    return flags | roles | {"DATA": _core.Frame.of(list(kept.values()))}


def table_flags(data: Data, keywords: Keywords) -> Keywords:
    """A categorical covariate is a factor, also where its categories are numbers."""
    flags: Keywords = {**column_flags(keywords), "DATA": data}
    if isinstance(data, pd.DataFrame) and "covariates" in flags:
        categorical = [heading(label) for label in data.select_dtypes("category")]
        flags["factors"] = [*flags.get("factors", []), *(name for name in flags["covariates"] if name in categorical)]
    return flags


def data_flags(t: Times | Data, x: ArrayLike | None, keywords: Keywords) -> Keywords:
    if keywords.get("support") is not None:
        keywords = keywords | {"support": support(keywords["support"])}
    if x is None and not is_table(t):
        raise InputError("give times and values, or one data frame or file")
    flags = table_flags(t, keywords) if x is None else flags_of_arrays(t, x, keywords)  # type: ignore[arg-type]
    if isinstance(flags.get("discrete"), bool):
        if flags["discrete"] and "values" not in flags:
            raise InputError("`discrete=True` needs `values`; or give it the names of the discrete ones")
        flags["discrete"] = flags["values"] if flags["discrete"] else None
    return flags


def fit_flags(t: Times | Data, x: ArrayLike | None, method: str | None, keywords: Keywords) -> Keywords:
    """The keywords that are no flags of a fit are the method's options."""
    if is_table(t) and isinstance(x, str):  # As in fit(frame, "moving").
        method, x = x, None
    known = {"weights", *_core.flag_names("fit")}
    options = {name: value for name, value in keywords.items() if name not in known}
    flags = {name: value for name, value in keywords.items() if name in known}
    return {"method": method, "set": options} | data_flags(t, x, flags)


def time_flag(t: Times | None) -> _core.Frame | None:
    return None if t is None else _convert.time_frame(_convert.times(t))
