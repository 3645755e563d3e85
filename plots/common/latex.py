"""LaTeX tables that fit a line. They need only the package booktabs."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

LINE = 4.75  # Inches, which is just within the line of LaTeX's `article`.
MARK = "% A table from driftmix. It needs \\usepackage{booktabs}."
EM, GAP, WIDEST = 8.5, 6, 135  # Points: the font's, those between columns, and those of a column before it wraps.

ESCAPES = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "±": r"$\pm$"}
ESCAPES |= {"<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "]": "{]}", "*": "{*}", "†": r"\dag{}", "–": "--"}
ESCAPES |= {"≤": r"$\le$", "≥": r"$\ge$", "−": "$-$", "\n": " "}
ESCAPES |= {character: "\\" + character for character in "&%$#_{}"}
NUMBER = re.compile(r"(-?[\d.]+(?:e[-+]\d+)?)(?: ± ([\d.]+(?:e[-+]\d+)?))?(†?)")


class Cell(NamedTuple):
    text: str
    bold: bool = False


def escaped(character: str) -> str:
    words = unicodedata.name(character, "").split()
    if words[:3] == ["GREEK", "SMALL", "LETTER"] and words[-1] != "OMICRON":
        return f"$\\{words[-1].lower().replace('lamda', 'lambda')}$"
    return ESCAPES.get(character, character)


def ems(text: str) -> float:
    """No less than its width in Computer Modern, which is among the widest fonts."""
    widths = {
        ".,:;!'il[]|": 0.28,
        " -fjI": 0.37,
        "()rst": 0.4,
        "0123456789acegoz/": 0.5,
        "bdhknpquvxy_": 0.56,
        "MW": 1.03,
    }
    return sum(next((width for own, width in widths.items() if character in own), 0.84) for character in text)


def points(cell: Cell) -> float:
    number = NUMBER.fullmatch(cell.text)
    mean, error = (number[1], number[2]) if number else (cell.text, None)
    minus = 0.45 if number and mean[0] == "-" else 0
    return EM * ((ems(mean) + minus) * (1.15 if cell.bold else 1) + (0.87 * ems(f"±{error}") if error else 0))


def source(cell: Cell, room: float) -> str:
    if number := NUMBER.fullmatch(cell.text):
        mean = re.sub("^-", "$-$", number[1])
        error = rf"$_{{\pm\textrm{{{number[2]}}}}}$" if number[2] and "e" in number[2] else ""
        error = error or (rf"$_{{\pm{number[2]}}}$" if number[2] else "")
        return (
            (rf"\textbf{{{mean}}}" if cell.bold else mean) + error + r"\rlap{\textsuperscript{\dag}}" * len(number[3])
        )
    if points(cell) <= room:
        return "".join(map(escaped, cell.text))
    pieces = re.findall(
        r"\s*(?:[^\s,\[/_=-]{0,10}[,\[/_=-]|[^\s,\[/_=-]{1,11})|\s+", cell.text
    )  # A line may end after each.
    text = r"\allowbreak{}".join("".join(map(escaped, piece)) for piece in pieces if piece)
    return rf"\parbox[t]{{{room:.0f}pt}}{{\raggedright {text}\strut}}"


class Table:
    """The first `keys` columns name the rows. Where the others do not fit side by side, they are stacked in blocks."""

    def __init__(
        self, head: Sequence[Sequence[Cell]], body: Sequence[Sequence[Cell]], keys: int, inches: float
    ) -> None:
        self.head, self.body, self.keys = head, body, keys
        line = 72 * inches
        columns = list(zip(*head, *body, strict=True))
        self.widths = [max(map(points, column)) for column in columns]
        if sum(self.widths) + GAP * (len(columns) - 1) > line:
            numbers = [[points(cell) for cell in column if NUMBER.fullmatch(cell.text)] for column in columns]
            widest = min(WIDEST, line / (keys + 1.5))
            self.widths = [
                min(width, max([*own, 60]) if own and place >= keys else max([*own, widest]))
                for place, (width, own) in enumerate(zip(self.widths, numbers, strict=True))
            ]
        self.widths = [math.ceil(width) for width in self.widths]
        values = range(keys, len(columns))
        for size in range(max(len(values), 1), 0, -1):
            self.blocks = [[*range(keys), *values[first : first + size]] for first in range(0, len(values) or 1, size)]
            shared = [
                max(self.widths[block[i]] for block in self.blocks if i < len(block))
                for i in range(len(self.blocks[0]))
            ]
            is_even = size == math.ceil(len(values) / len(self.blocks))
            if is_even and sum(shared) + GAP * (len(shared) - 1) <= line:
                break

    def lines(self) -> int:
        return len(self.blocks) * (len(self.head) + len(self.body) + 1)

    def text(self, note: str = "") -> str:
        size = len(self.blocks[0])
        is_numeric = [any(NUMBER.fullmatch(row[i].text) for row in self.body) for i in range(size)]
        lines = [MARK, *([f"% {note}"] if note else [])]
        lines.append(rf"{{\fontsize{{8}}{{9.6}}\selectfont\setlength{{\tabcolsep}}{{{GAP // 2}pt}}%")
        lines.append(rf"\begin{{tabular}}{{@{{}}{''.join('r' if own else 'l' for own in is_numeric)}@{{}}}}")
        for block in self.blocks:
            for rule, rows in (
                (r"\toprule" if block is self.blocks[0] else r"\midrule[\heavyrulewidth]", self.head),
                (r"\midrule", self.body),
            ):
                lines.append(rule)
                for row in rows:
                    cells = [source(row[i], self.widths[i]) for i in block] + [""] * (size - len(block))
                    lines.append(re.sub(r"^\(", "{(}", " & ".join(cells)) + r" \\")
        return "\n".join([*lines, r"\bottomrule", r"\end{tabular}}", ""])
