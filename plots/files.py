"""Reading result tables, and writing outputs so that a failure leaves the old file whole."""

import hashlib
import os
import re
from pathlib import Path

import pandas as pd

TEXT_COLUMNS = ["scenario", "method", "other", "id", "arm", "reference", "option", "value", "status", "reason"]


def read_table(path: Path) -> pd.DataFrame:
    """Names stay text, even ones like 007 or NA, and lose the apostrophe that guards a spreadsheet formula."""
    table = pd.read_csv(path, dtype=dict.fromkeys(TEXT_COLUMNS, str), keep_default_na=False, na_values=[""])
    for column in table.columns.intersection(TEXT_COLUMNS):
        table[column] = table[column].fillna("").str.replace(r"^'(?=[=+\-@])", "", regex=True)
    return table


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
