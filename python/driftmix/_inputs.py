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
from driftmix._convert import Column, FilePath, Times
from driftmix._core import InputError

Data: TypeAlias = pd.DataFrame | FilePath
Keywords: TypeAlias = dict[str, Any]

LABEL_KEYWORDS = ("subject", "group", "strata", "role")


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
    for role in flags.keys() & {"time", "values"}:
        labels = flags[role] if pd.api.types.is_list_like(flags[role]) else [flags[role]]
        flags[role] = [_convert.heading(label) for label in labels]
    return flags


def columns_of_arrays(t: Times, x: ArrayLike, keywords: Keywords) -> list[tuple[str, Column]]:
    """Each with its role. It removes the keywords that hold an entry for each row."""
    times, kind = _convert.times(t)
    values = _convert.numbers(x)
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or times.shape != (len(values),):
        raise InputError(f"t and x need one entry per row; their shapes are {times.shape} and {np.shape(x)}")
    labels = list(x.columns) if isinstance(x, pd.DataFrame) else [getattr(x, "name", None)]
    names = [f"x{j + 1}" for j in range(values.shape[1])] if None in labels else map(str, labels)
    columns: list[tuple[str, Column]] = [("time", (str(getattr(t, "name", None) or "t"), kind, times, []))]
    columns += [("values", (name, "number", own, [])) for name, own in zip(names, values.T, strict=True)]

    for role in ("weights", "fold", *LABEL_KEYWORDS):
        if (given := keywords.pop(role, None)) is None:
            continue
        cells = np.asarray(given, dtype=object) if role in LABEL_KEYWORDS else _convert.numbers(given)
        if cells.shape != times.shape:
            raise InputError(f"`{role}` needs one entry for each of {len(times)} rows; its shape is {cells.shape}")
        name = str(getattr(given, "name", None) or role)
        column = _convert.text_column(name, pd.Series(cells)) if role in LABEL_KEYWORDS else (name, "number", cells, [])
        columns.append(("row_weights" if role == "weights" else role, column))
    return columns


def flags_of_arrays(t: Times, x: ArrayLike, keywords: Keywords) -> Keywords:
    """The complete rows as `DATA`, the names of its columns, and the other keywords."""
    flags = dict(keywords)
    columns = columns_of_arrays(t, x, flags)
    complete = ~np.isnan([column[2] for _, column in columns]).any(axis=0)
    if not complete.all():
        warnings.warn(f"skipped {(~complete).sum()} of {complete.size} rows with a missing value", stacklevel=5)
    kept: dict[str, Column] = {}
    roles: dict[str, list[str]] = {}
    for role, (name, kind, values, labels) in columns:
        while name in kept:
            name += "'"
        kept[name] = (name, kind, values[complete], labels)
        roles.setdefault(role, []).append(name)
    return flags | roles | {"DATA": _core.Frame.of(list(kept.values()))}


def data_flags(t: Times | Data, x: ArrayLike | None, keywords: Keywords) -> Keywords:
    if keywords.get("support") is not None:
        keywords = keywords | {"support": support(keywords["support"])}
    if x is not None:
        return flags_of_arrays(t, x, keywords)  # type: ignore[arg-type]
    if not is_table(t):
        raise InputError("give times and values, or one data frame or file")
    return column_flags(keywords) | {"DATA": t}


def fit_flags(t: Times | Data, x: ArrayLike | None, method: str, keywords: Keywords) -> Keywords:
    """The keywords that are no flags of a fit are the method's options."""
    if is_table(t) and isinstance(x, str):  # As in fit(frame, "moving").
        method, x = x, None
    known = {"weights", *_core.flag_names("fit")}
    options = {name: value for name, value in keywords.items() if name not in known}
    flags = {name: value for name, value in keywords.items() if name in known}
    return {"method": method, "set": options} | data_flags(t, x, flags)


def time_flag(t: Times | None) -> _core.Frame | None:
    return None if t is None else _convert.time_frame(*_convert.times(t))
