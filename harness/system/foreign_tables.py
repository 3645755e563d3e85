"""Reads a Stata, SPSS, SAS, Parquet or Feather file as typed columns, by ReadStat or Apache Arrow.

Usage: foreign_tables.py FORMAT FILE OUT MOST_BYTES [ENCODING]
It prints one line of JSON with the `tables`, or else an `error`. In it, each array is only its length. The arrays'
doubles follow one another in OUT, after one zero byte.
"""

import json
import sys
from pathlib import Path
from typing import Any, BinaryIO

sys.path.append(str(Path(__file__).resolve().parents[2] / "python" / "driftmix"))  # For _columns.

MOST_COLUMNS = 20_000


def check_size(rows: int, columns: int, most_bytes: int) -> None:
    if columns > MOST_COLUMNS:
        raise ValueError(f"it has {columns} columns, over the limit of {MOST_COLUMNS}")
    if 2 * rows * columns > most_bytes:  # The least that they would take as text.
        raise ValueError(f"its {rows} rows would unpack to over {most_bytes >> 20} MiB, the limit for its size")


def read_arrow(kind: str, path: str, most_bytes: int) -> list[Any]:
    import pandas.io.parquet
    import pyarrow.ipc
    import pyarrow.parquet
    from _columns import typed_columns

    pandas.io.parquet.get_engine("pyarrow")  # It teaches Arrow the types of pandas' own, such as periods.
    too_large = ValueError(f"it would unpack to over {most_bytes >> 20} MiB, the limit for its size")
    if kind == "parquet":
        file = pyarrow.parquet.ParquetFile(path)
        check_size(file.metadata.num_rows, file.metadata.num_columns, most_bytes)
        if sum(file.metadata.row_group(k).total_byte_size for k in range(file.num_row_groups)) > most_bytes:
            raise too_large
        schema, batches = file.schema_arrow, file.iter_batches(10_000)
    else:
        file = pyarrow.ipc.open_file(path)
        schema, batches = file.schema, map(file.get_batch, range(file.num_record_batches))
    kept, size = [], 0
    for batch in batches:
        kept.append(batch)
        if (size := size + batch.nbytes) > 4 * most_bytes:  # A double takes four times the least text.
            raise too_large
    table = pyarrow.Table.from_batches(kept, schema)
    check_size(table.num_rows, table.num_columns, most_bytes)
    return list(typed_columns(table.to_pandas(integer_object_nulls=True, date_as_object=False)))


def read_tables(kind: str, path: str, most_bytes: int, encoding: str) -> list[tuple[str, list[Any]]]:
    if kind in ("parquet", "feather"):
        return [("", read_arrow(kind, path, most_bytes))]
    import statistical_files

    return statistical_files.read(
        kind, Path(path), encoding, lambda rows, columns: check_size(rows, columns, most_bytes)
    )


def described(column: Any, out: BinaryIO) -> dict[str, Any]:
    """It writes the column's arrays."""
    arrays = {field: getattr(column, field) for field in ("values", "utc_offsets")}
    for array in arrays.values():
        out.write(array.astype(float).tobytes())
    labels = [label.replace("\0", "").encode(errors="replace").decode() for label in column.labels]
    return {**column._asdict(), "labels": labels, **{field: len(array) for field, array in arrays.items()}}


def main() -> None:
    kind, path, out, most_bytes, *encoding = sys.argv[1:]
    answer: dict[str, Any]
    try:
        tables = read_tables(kind, path, int(most_bytes), "".join(encoding))
        with open(out, "wb") as file:
            file.write(b"\0")
            answer = {
                "tables": [
                    {"name": name, "columns": [described(own, file) for own in columns]} for name, columns in tables
                ]
            }
        line = json.dumps(answer, allow_nan=False)
    except ImportError as error:
        package = str(error.name).split(".")[0]
        line = json.dumps(
            {"error": f"reading .{kind} files needs {package}: {sys.executable} -m pip install {package}"}
        )
    except Exception as error:  # Each library has errors of its own for a damaged file.
        cause = str(error).replace(path, "it")
        line = json.dumps({"error": f"cannot read this .{kind} file, which may be damaged or cut off: {cause}"})
    print(line)


if __name__ == "__main__":
    main()
