"""Runs the library's commands. Each of their flags is a keyword."""

from __future__ import annotations

import datetime
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from driftmix import _convert, _core
from driftmix._columns import DAY


def items_of(value: Any) -> list[str | _core.Frame | _core.Model]:
    """What a flag takes for a keyword's value. None leaves the flag out."""
    if value is None:
        return []
    if isinstance(value, (str, _core.Frame, _core.Model)):
        return [value]
    if isinstance(value, pd.DataFrame):
        return [_convert.typed_frame(value)]
    if isinstance(value, os.PathLike):
        return [os.fspath(value)]
    if isinstance(value, (bool, np.bool_)):
        return ["true" if value else "false"]
    if isinstance(value, (datetime.timedelta, np.timedelta64)):
        return [str(pd.Timedelta(value) / DAY)]
    if isinstance(value, Mapping):
        entries = ((key, np.ravel(own).tolist()) for key, own in value.items() if own is not None)
        return [f"{key}={','.join(map(str, parts))}" for key, parts in entries]
    if isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0:
        return [item for part in value for item in items_of(part)]
    return [str(value)]


def call(command: str, /, **keywords: Any) -> _core.Answer:
    return _core.call(command, {name: items_of(value) for name, value in keywords.items()})


def table(command: str, /, **keywords: Any) -> pd.DataFrame:
    return _convert.data_frame(call(command, **keywords).table)
