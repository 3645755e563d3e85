"""Tables for people, as Markdown and LaTeX."""

import math
import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

import pandas as pd

from . import latex
from .files import write_whole

KEY_COLUMNS = {"scenario", "dataset", "method", "dim", "n"}


def with_error(mean: float, error: float, digits: int = 3) -> str:
    if math.isnan(mean):
        return "none"
    text = f"{mean:.{digits}f}" if abs(mean) < 1e5 else f"{mean:.3g}"
    return text if math.isnan(error) or error > 1e5 else f"{text} ± {error:.{digits}f}"


def p_text(p: float) -> str:
    if math.isnan(p):
        return ""
    return "< 0.001" if p < 0.001 else f"{p:.3f}" if p < 0.1 else f"{p:.2f}"


def p_clause(p: float) -> str:
    return f"p {p_text(p)}" if p < 0.001 else f"p = {p_text(p)}"


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def cell_text(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"
    return str(value)


def rows_of(table: pd.DataFrame) -> list[list[str]]:
    return [[str(name) for name in table.columns]] + [
        list(map(cell_text, row)) for row in table.itertuples(index=False)
    ]


def markdown(rows: Sequence[Sequence[latex.Cell]]) -> str:
    def source(cell: latex.Cell) -> str:
        text = re.sub(r"([\\|<>*`\[\]&])", r"\\\1", cell.text)
        return f"**{text}**" if cell.bold else text

    lines = [list(map(source, row)) for row in rows]
    lines.insert(1, ["---"] * len(rows[0]))
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def guarded_csv(rows: Sequence[Sequence[object]]) -> str:
    """With an apostrophe before text that a spreadsheet would run."""
    cells = [[re.sub(r"^(?=[=+@]|-\D)", "'", cell) if isinstance(cell, str) else cell for cell in row] for row in rows]
    return str(pd.DataFrame(cells).to_csv(index=False, header=False))


TABLE_KINDS = ("csv", "md", "tex")


def write_table(table: pd.DataFrame, folder: Path, stem: str) -> None:
    rows = rows_of(table)
    cells = [list(map(latex.Cell, row)) for row in rows]
    keys = len(list(takewhile(KEY_COLUMNS.__contains__, rows[0]))) or 1
    texts = guarded_csv(rows), markdown(cells), latex.Table(cells[:1], cells[1:], keys, latex.LINE).text()
    for kind, text in zip(TABLE_KINDS, texts, strict=True):
        write_whole(folder / f"{stem}.{kind}", text)
