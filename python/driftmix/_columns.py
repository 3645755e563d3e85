"""From pandas to the library's typed columns. The command reads other programs' files through this too."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[np.float64]
DAY = pd.Timedelta(days=1)
EXACT_INTEGERS = 2**53


class Column(NamedTuple):
    """As `Frame::Column` in include/driftmix/frame.hpp."""

    name: str
    kind: str
    values: Array
    labels: Sequence[str] = ()
    codes: Sequence[float] = ()
    duration_unit: float = 0
    utc_offsets: Array = np.empty(0)


def as_written(numbers: NDArray[np.floating[Any]]) -> Array:
    """Single precision stores 7.8 a hair above 7.8. This gives the decimal of the fewest digits that it stands for."""
    wide = np.array(numbers, dtype=float)
    if numbers.dtype.itemsize >= wide.dtype.itemsize:
        return wide
    written = wide
    with np.errstate(all="ignore"):
        first_digit = np.floor(np.log10(np.abs(wide)))
        for digits in np.finfo(numbers.dtype).precision + np.array([2, 1, 0]):
            places = digits - 1 - first_digit
            up, down = 10.0 ** np.maximum(places, 0), 10.0 ** np.maximum(-places, 0)
            rounded = np.round(wide * up / down) / up * down
            written = np.where(rounded.astype(numbers.dtype) == numbers, rounded, written)
    return written


def numbers_in(cells: pd.Series[Any]) -> Array:
    """Missing cells become NaN."""
    stored = getattr(cells.dtype, "numpy_dtype", cells.dtype)
    precision = stored if pd.api.types.is_float_dtype(cells) and isinstance(stored, np.dtype) else float
    plain = cells if pd.api.types.is_numeric_dtype(cells) else cells.astype("Float64")
    return as_written(plain.to_numpy(dtype=precision, na_value=np.nan))


def heading(label: object) -> str:
    return label if isinstance(label, str) else f"column {label}"


def text_column(name: str, cells: pd.Series[Any]) -> Column:
    places, labels = pd.factorize(cells.astype(object).map(str, na_action="ignore"))
    return Column(name, "text", np.where(places < 0, np.nan, places), list(labels))


def labelled_column(name: str, numbers: Array, labels: dict[float, str]) -> Column:
    """It is a category if every number has a label."""
    places, codes = pd.factorize(numbers, sort=True)
    known = [float(code) for code in codes if code in labels]
    texts = [labels[code] for code in known]
    if known and len(known) == len(codes):
        return Column(name, "text", np.where(places < 0, np.nan, places), texts, known)
    is_whole = np.all((codes == np.round(codes)) & (np.abs(codes) < EXACT_INTEGERS))
    return Column(name, "integer" if is_whole else "number", numbers, texts, known)


def date_column(name: str, cells: pd.Series[Any]) -> Column:
    def seconds(stamps: pd.Series[Any]) -> Array:
        return numbers_in((stamps - np.datetime64(0, "s")).dt.total_seconds())

    local = seconds(cells.dt.tz_localize(None))
    utc = np.nan if cells.dt.tz is None else seconds(cells.dt.tz_convert(None))
    return Column(name, "date", local, utc_offsets=np.round(local - utc))


def with_plain_times(cells: pd.Series[Any]) -> pd.Series[Any]:
    """Periods become their first moments, and Arrow's dates and durations become pandas' own."""
    if isinstance(cells.dtype, pd.PeriodDtype):
        return cells.dt.start_time
    if isinstance(cells.dtype, pd.ArrowDtype) and cells.dtype.kind in "Mm":
        return cells.array.__arrow_array__().to_pandas(date_as_object=False)
    return cells


def typed_column(name: str, cells: pd.Series[Any]) -> Column:
    """A duration is counted in days."""
    types = pd.api.types
    cells = with_plain_times(cells)
    if isinstance(cells.dtype, pd.CategoricalDtype):
        plain = typed_column(name, pd.Series(cells.cat.categories))
        if plain.kind in ("number", "integer") and not plain.duration_unit:
            numbers = np.append(plain.values, np.nan)[cells.cat.codes]
            return labelled_column(name, numbers, dict(zip(plain.values, map(str, cells.cat.categories), strict=True)))
        if plain.kind != "text":
            return typed_column(name, cells.astype(cells.cat.categories.dtype))
    if types.is_timedelta64_dtype(cells):
        return Column(name, "number", numbers_in(cells / DAY), duration_unit=1)
    if types.is_datetime64_any_dtype(cells):
        return date_column(name, cells)
    if types.is_float_dtype(cells):
        numbers = numbers_in(cells)
        # One gap makes floats of integers, and those such as 20250317 may be dates.
        has_eight_digits = np.all(np.isnan(numbers) | (np.round(np.clip(numbers, 1e7, 1e8)) == numbers))
        return Column(name, "integer" if has_eight_digits else "number", numbers)
    if types.is_integer_dtype(cells) and not (np.abs(numbers := numbers_in(cells)) >= EXACT_INTEGERS).any():
        return Column(name, "integer", numbers)
    return text_column(name, cells)


def typed_columns(frame: pd.DataFrame) -> list[Column]:
    """A level of the index counts as a column if it has a name or holds times, unless a column has that name."""
    levels = []
    for place, name in enumerate(frame.index.names):
        level = frame.index.get_level_values(place)
        holds_times = level.inferred_type in ("datetime64", "datetime", "date", "period", "timedelta64")
        if (name is not None or holds_times) and ("time" if name is None else name) not in frame.columns:
            levels.append(("time" if name is None else name, pd.Series(level)))
    return [typed_column(heading(label).strip(), cells) for label, cells in [*levels, *frame.items()]]
