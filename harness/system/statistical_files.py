"""The columns of Stata, SPSS and SAS files. ReadStat gives their numbers, and their formats say what they count."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyreadstat
from _columns import Column, as_written, labelled_column, text_column
from numpy.typing import NDArray

Array = NDArray[np.float64]
DAY = 86400
FROM_1960 = -3653 * DAY  # In seconds since 1970, as is the next.
FROM_1582 = -141428 * DAY

# The months that began just after a leap second, which Stata's %tC counts.
LEAP_MONTHS = """1972-07 1973-01 1974-01 1975-01 1976-01 1977-01 1978-01 1979-01 1980-01 1981-07 1982-07 1983-07 1985-07
1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 1999-01 2006-01 2009-01 2012-07 2015-07 2017-01"""

# The names of formats, without their widths.
SPSS_DATES = "[AEJS]?DATE|QYR|MOYR|WKYR|DATETIME|YMDHMS"
SPSS_DURATIONS = "[DM]?TIME"
SAS_STAMPS = "DATETIME|DATEAMPM|MDYAMPM|DT[A-Z]+|NLDATM[A-Z]*|(E|B|IS)8601(D[TZNX]|LX)|EURDFDT"
SAS_DATES = (
    "DATE|DAY|DOWNAME|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|JULDAY|JULIAN|MONNAME|MONTH|MONYY|QTRR?|YEAR|YYMON"
    "|WEEK(DAT[EX]|DAY|[UVW])|WORDDAT[EX]|NLDATE[A-Z]*|(E|B|IS)8601DA|EURDF[A-Z]+"
)
SAS_CLOCKS = "TOD|TIMEAMPM|NLTIM[A-Z]*|(E|B|IS)8601T[MZ]"
SAS_DURATIONS = "TIME|HHMM|MMSS|HOUR"


def elapsed(name: str, seconds: Array) -> Column:
    return Column(name, "number", seconds / 3600, duration_unit=1 / 24)


def first_seconds(months: Array) -> Array:
    """Of the months since January 1960."""
    starts = np.datetime64("1960-01") + np.nan_to_num(months).astype("timedelta64[M]")
    return np.where(np.isnan(months), np.nan, starts.astype("datetime64[s]").astype(float))


def stata_times(name: str, numbers: Array, written: str) -> Column | None:
    found = re.fullmatch(r"%-?(?:t([cCdwmqh])|d)(.*)", written)
    if not found:
        return None
    unit, shown = found[1] or "d", found[2]
    if unit in "cC":
        seconds = numbers / 1000
        if shown and not re.search("[DdNnYyJj]|[Mm]on", shown) and not (np.abs(seconds) > 366 * DAY).any():
            return elapsed(name, seconds)  # It holds no date, and shows none.
        leaps = np.array(LEAP_MONTHS.split() if unit == "C" else [], "datetime64[s]").astype(float)
        seconds += FROM_1960
        return Column(name, "date", seconds - np.searchsorted(leaps + np.arange(len(leaps)), seconds, side="right"))
    if unit == "d":
        return Column(name, "date", numbers * DAY + FROM_1960)
    if unit == "w":  # Each year has 52 weeks, which start on its first day.
        return Column(name, "date", first_seconds(12 * (numbers // 52)) + numbers % 52 * 7 * DAY)
    return Column(name, "date", first_seconds(numbers * {"m": 1, "q": 3, "h": 6}[unit]))


def spss_times(name: str, numbers: Array, written: str) -> Column | None:
    stem = written.rstrip("0123456789.")
    if re.fullmatch(SPSS_DATES, stem):
        return Column(name, "date", numbers + FROM_1582)
    return elapsed(name, numbers) if re.fullmatch(SPSS_DURATIONS, stem) else None


def sas_times(name: str, numbers: Array, written: str) -> Column | None:
    stem = written.upper().rstrip("0123456789.")
    for formats, seconds in ((SAS_STAMPS, 1), (SAS_DATES, DAY)):
        if re.fullmatch(formats, stem):
            return Column(name, "date", numbers * seconds + FROM_1960)
    if re.fullmatch(SAS_CLOCKS, stem):  # Such a format may hide a date.
        return Column(name, "date", numbers + FROM_1960) if (numbers > DAY).any() else Column(name, "clock", numbers)
    return elapsed(name, numbers) if re.fullmatch(SAS_DURATIONS, stem) else None


TIMES_OF = {"dta": stata_times, "sav": spss_times, "por": spss_times, "xpt": sas_times, "sas7bdat": sas_times}


def column_of(kind: str, name: str, cells: Any, about: Any) -> Column:
    """The values that the file declares missing are so already."""
    stored = about.readstat_variable_types[name]
    if stored == "string":
        texts = pd.Series(cells, dtype=object)
        return text_column(name, texts.mask(texts == ""))
    numbers = as_written(np.array(cells, dtype=np.float32 if stored == "float" else float))
    labels = {code: str(label).strip() for code, label in about.variable_value_labels.get(name, {}).items()}
    times = TIMES_OF[kind](name, np.array(cells, dtype=float), about.original_variable_types.get(name) or "")
    return times or labelled_column(name, numbers, {code: label for code, label in labels.items() if label})


def transport_members(path: Path) -> list[Path]:
    """A file for each table in a SAS transport file, as ReadStat would take the second for more rows of the first."""
    record = 80
    content = path.read_bytes()
    starts = [
        found.start()
        for found in re.finditer(rb"HEADER RECORD\*{7}MEMB(ER |V8 )", content)
        if found.start() % record == 0
    ]
    if len(content) % record or not starts:
        raise ValueError("it ends within a record")
    members = [path.with_suffix(f".{place}") for place in range(len(starts))]
    for member, start, end in zip(members, starts, [*starts[1:], len(content)], strict=True):
        member.write_bytes(content[: starts[0]] + content[start:end])
    return members


def check_last_row(member: Path, about: Any) -> None:
    """A transport file does not count its rows, but only blanks may follow the last whole one."""
    content = member.read_bytes()
    rows = content[content.index(b"HEADER RECORD*******OBS") + 80 :]
    if rows[len(rows) - len(rows) % sum(about.variable_storage_width.values()) :].strip(b" \0"):
        raise ValueError("it ends within a row")


def read(kind: str, path: Path, encoding: str, check_size: Callable[[int, int], None]) -> list[tuple[str, list[Any]]]:
    """Each table, with its name."""
    read_file = getattr(pyreadstat, "read_xport" if kind == "xpt" else f"read_{kind}")
    options = {"output_format": "dict", "disable_datetime_conversion": True}
    if encoding and kind != "por":
        options["encoding"] = encoding
    if kind == "por" and not path.read_bytes().rstrip().endswith(b"Z"):
        raise ValueError("it lacks its end mark")
    tables = []
    for member in transport_members(path) if kind == "xpt" else [path]:
        about = read_file(str(member), metadataonly=True, **options)[1]
        check_size(max(about.number_rows or 0, 0), about.number_columns)
        if kind == "xpt":
            check_last_row(member, about)
        columns, about = read_file(str(member), **options)
        tables.append(
            (about.table_name or "", [column_of(kind, name, cells, about) for name, cells in columns.items()])
        )
    return tables
