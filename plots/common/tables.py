"""Tables for people, as Markdown and LaTeX."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from .files import write_whole

LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "±": r"$\pm$"}
LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}"}
LATEX |= {character: "\\" + character for character in "&%$#_{}"}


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


def markdown(table: pd.DataFrame) -> str:
    rows = [[re.sub(r"([\\|<>*`\[\]&])", r"\\\1", cell) for cell in row] for row in rows_of(table)]
    rows.insert(1, ["---"] * table.shape[1])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def latex(table: pd.DataFrame) -> str:
    rows = [" & ".join("".join(LATEX.get(c, c) for c in cell) for cell in row) + r" \\" for row in rows_of(table)]
    lines = [rf"\begin{{tabular}}{{{'l' * table.shape[1]}}}", r"\hline", rows[0], r"\hline", *rows[1:], r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])


TABLE_KINDS = ("csv", "md", "tex")


def write_table(table: pd.DataFrame, folder: Path, stem: str) -> None:
    guarded = pd.DataFrame([[re.sub(r"^(?=[=+@]|-\D)", "'", cell) for cell in row] for row in rows_of(table)])
    texts = guarded.to_csv(index=False, header=False), markdown(table), latex(table)
    for kind, text in zip(TABLE_KINDS, texts, strict=True):
        write_whole(folder / f"{stem}.{kind}", text)
