"""Reading result tables, and writing outputs so that a failure leaves the old file whole."""

import hashlib
import json
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

Tables = Mapping[str, pd.DataFrame]
Provenance = dict[str, Any]

LIST_OF_FILES = ".driftmix-files"  # As in core/io/outputs.cpp.
FORMULA_GUARD = re.compile(r"^'(?='*[=+\-@])")

TEXT_COLUMNS = [
    "dataset",
    "stretch",
    "scenario",
    "method",
    "other",
    "id",
    "arm",
    "reference",
    "option",
    "value",
    "status",
    "reason",
    "group",
    "no_density",
    "source",
    "covariate",
    "level",
    "visit",
    "period",
    "category",
    "outcome",
    "baseline",
    "subject",
]


def read_table(path: Path) -> pd.DataFrame:
    """Names stay text, even ones like 007 or NA, and lose the apostrophe that guards a spreadsheet formula."""
    table = pd.read_csv(path, dtype=dict.fromkeys(TEXT_COLUMNS, str), keep_default_na=False, na_values=[""])
    for column in table.columns.intersection(TEXT_COLUMNS):
        table[column] = table[column].fillna("").str.replace(FORMULA_GUARD, "", regex=True)
    return table


class FolderTables(Mapping[str, pd.DataFrame]):
    """The CSV files of a folder by name, each read when it is asked for. Published ones may be packed by gzip."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.paths = {path.name.split(".")[0]: path for end in ("csv.gz", "csv") for path in folder.glob(f"*.{end}")}

    def __getitem__(self, name: str) -> pd.DataFrame:
        return read_table(self.paths.get(name, self.folder / f"{name}.csv"))

    def __contains__(self, name: object) -> bool:
        return name in self.paths

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self.paths))

    def __len__(self) -> int:
        return len(self.paths)


def read_provenance(folder: Path) -> Provenance:
    provenance: Provenance = json.loads((folder / "provenance.json").read_text(encoding="utf-8"))
    return provenance


def earlier_files(folder: Path) -> set[str]:
    """What driftmix has written there before. Raises ValueError for a folder that holds other things instead."""
    if (folder / LIST_OF_FILES).is_file():
        names = (folder / LIST_OF_FILES).read_text(encoding="utf-8", errors="replace").splitlines()
        return {name for name in names if re.fullmatch(r"(figures/|tables/)?[\w-]+\.\w+", name)}
    others = sorted(path.name for path in folder.glob("*") if not path.name.startswith((".", "~$")))
    if others and not holds_results(folder):
        raise ValueError(f"{folder} holds '{others[0]}', and no earlier results; choose a new or empty folder")
    return set()


def holds_results(folder: Path) -> bool:
    try:
        return str(read_provenance(folder)["format"]).startswith("driftmix ")
    except (OSError, ValueError, KeyError, TypeError):
        return False


def replace_report(folder: Path, earlier: set[str], written: set[str]) -> None:
    """Removes the figures and tables that only an earlier report had, and lists the new ones."""
    stale = {name for name in earlier - written if "/" in name}
    for name in stale:
        (folder / name).unlink(missing_ok=True)
    write_whole(folder / LIST_OF_FILES, "".join(f"{name}\n" for name in sorted(earlier - stale | written)))


def write_whole(path: Path, content: bytes | str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    aside = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        aside.write_bytes(content.encode() if isinstance(content, str) else content)
        aside.replace(path)
    finally:
        aside.unlink(missing_ok=True)


def file_stem(name: str) -> str:
    """A safe file name, which differs for different names."""
    safe = re.sub(r"[^A-Za-z0-9_-]", "_", name)[:80]
    return safe if safe == name else f"{safe}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"
