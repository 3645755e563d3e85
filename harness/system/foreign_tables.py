"""Writes a Stata, SPSS, SAS, Parquet or Feather file as CSV, by ReadStat or Apache Arrow.

Usage: foreign_tables.py FORMAT FILE OUT.csv MOST_BYTES [ENCODING]
It prints one line of JSON: for each labelled column the number behind each label as `codes`, or else an `error`.
"""

import datetime
import decimal
import json
import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

MOST_COLUMNS = 20_000
BATCH_ROWS = 10_000
Codes = dict[str, dict[str, float]]
Batches = Iterable[Sequence[Sequence[Any]]]  # Each is a list of columns.


def cell_of(value: Any) -> str:
    """Only text is quoted, so a label such as NA stays one. Durations become days."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, (int, decimal.Decimal)):
        return str(value)
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(value).removesuffix(".0")
    if isinstance(value, (datetime.date, datetime.time)):
        return "" if value != value else value.isoformat()
    if isinstance(value, datetime.timedelta):
        return cell_of(value / datetime.timedelta(days=1))
    return '"' + str(value).replace('"', '""').replace("\0", "") + '"'


def check_size(rows: int, columns: int, most_bytes: int) -> None:
    if columns > MOST_COLUMNS:
        raise ValueError(f"it has {columns} columns, over the limit of {MOST_COLUMNS}")
    if rows * columns > most_bytes:
        raise ValueError(f"its {rows} rows would unpack to over {most_bytes >> 20} MiB, the limit for its size")


def plain_cells(column: Any) -> list[Any]:
    """A number of single precision keeps its short spelling, so 0.7 stays 0.7."""
    import pyarrow

    if pyarrow.types.is_float32(column.type):
        column = column.cast(pyarrow.string()).cast(pyarrow.float64())
    return list(column.to_pylist())


def read_arrow(kind: str, path: str, most_bytes: int) -> tuple[list[str], Batches, Codes]:
    import pyarrow.ipc
    import pyarrow.parquet

    if kind == "parquet":
        file = pyarrow.parquet.ParquetFile(path)
        groups = (file.metadata.row_group(k) for k in range(file.num_row_groups))
        check_size(file.metadata.num_rows, file.metadata.num_columns, most_bytes)
        if sum(group.total_byte_size for group in groups) > most_bytes:
            raise ValueError(f"it would unpack to over {most_bytes >> 20} MiB, the limit for its size")
        names, batches = file.schema_arrow.names, file.iter_batches(BATCH_ROWS)
    else:
        file = pyarrow.ipc.open_file(path)
        names, batches = file.schema.names, map(file.get_batch, range(file.num_record_batches))
    kept = [k for k, name in enumerate(names) if not name.startswith("__index_level_")]
    return [names[k] for k in kept], ([plain_cells(batch.column(k)) for k in kept] for batch in batches), {}


def read_stat(kind: str, path: str, most_bytes: int, encoding: str) -> tuple[list[str], Batches, Codes]:
    """Declared missing values are empty. A column shows its labels only if every value has one of its own."""
    import pyreadstat

    read = getattr(pyreadstat, "read_xport" if kind == "xpt" else f"read_{kind}")
    options = {"encoding": encoding or None, "output_format": "dict"}
    about = read(path, metadataonly=True, **options)[1]
    check_size(about.number_rows or 0, about.number_columns, most_bytes)
    columns, about = read(path, **options)
    codes: Codes = {}
    for name, labels in about.variable_value_labels.items():
        values = {value for value in columns[name] if cell_of(value)}
        names = {str(labels[value]).strip(): value for value in values if value in labels}
        if len(names) == len(values) and "" not in names and all(isinstance(value, (int, float)) for value in values):
            columns[name] = [labels.get(value) for value in columns[name]]
            codes[name] = names
    return list(columns), [list(columns.values())], codes


def lines_of(names: list[str], batches: Batches) -> Iterator[str]:
    yield ",".join(map(cell_of, names)) + "\n"
    for columns in batches:
        for row in zip(*columns, strict=True):
            yield ",".join(map(cell_of, row)) + "\n"


def convert(kind: str, path: str, out: str, most_bytes: int, encoding: str) -> Codes:
    is_arrow = kind in ("parquet", "feather")
    names, batches, codes = (
        read_arrow(kind, path, most_bytes) if is_arrow else read_stat(kind, path, most_bytes, encoding)
    )
    written = 0
    with open(out, "w", encoding="utf-8", errors="replace", newline="") as file:
        for line in lines_of(names, batches):
            written += file.write(line)
            if written > most_bytes:
                raise ValueError(f"it unpacks to over {most_bytes >> 20} MiB, the limit for its size")
    return codes


def main() -> None:
    kind, path, out, most_bytes, *encoding = sys.argv[1:]
    answer: dict[str, Any]
    try:
        answer = {"codes": convert(kind, path, out, int(most_bytes), "".join(encoding))}
    except ImportError as error:
        package = str(error.name).split(".")[0]
        answer = {"error": f"reading .{kind} files needs {package}: {sys.executable} -m pip install {package}"}
    except Exception as error:  # Each library has errors of its own for a damaged file.
        answer = {"error": f"cannot read this .{kind} file: {str(error).replace(path, 'it')}"}
    print(json.dumps(answer))


if __name__ == "__main__":
    main()
