"""The figures that the manual quotes. Usage: python -m scripts.replication.quoted [--rewrite]

A number, or a range such as `6 to 10`, is followed by `<!--NAME-->`, and has as many digits as the page gives it. A
table follows a line `<!--table NAME-->`. figures.py computes both from results/.
"""

import re
import sys
from pathlib import Path

import numpy as np

from .agreement import ROOT
from .figures import Figures

NUMBER = r"[−+]?\d[\d,]*(?:\.\d+)?%?"
FIGURE = re.compile(rf"({NUMBER}(?: to {NUMBER})?)<!--(\w+)-->")
TABLE = re.compile(r"<!--table (\w+)-->\n\n(?:\|.*\n)*\n?")
PAGES_OF_RESULTS = ["README.md", "replication.md", "results.md", "speed.md"]  # All their decimals must be computed.
NO_FIGURE = re.compile(r"```.*?```|`[^`]*`|\]\([^)]*\)|(arXiv|doi:|Ubuntu|CC BY) ?[\d.]+", re.DOTALL)


def spelt_like(shown: str, value: float) -> str:
    decimals = len(shown.rstrip("%").partition(".")[2])
    sign, kind = "+" * (shown[0] == "+"), "%" if shown.endswith("%") else "f"
    return f"{value:{sign},.{decimals}{kind}}".replace("-", "−")


def with_results(text: str, figures: Figures) -> str:
    def figure(found: re.Match[str]) -> str:
        shown, values = found[1].split(" to "), np.asarray(getattr(figures, found[2])(), dtype=float)
        ends = [values.min(), values.max()] if len(shown) == 2 else [values.item()]
        return f"{' to '.join(map(spelt_like, shown, ends))}<!--{found[2]}-->"

    def table(found: re.Match[str]) -> str:
        rows = getattr(figures, f"{found[1]}_table")()
        lines = [list(rows.columns), ["---"] * rows.shape[1], *rows.astype(str).to_numpy().tolist()]
        return f"<!--table {found[1]}-->\n\n" + "".join(f"|{'|'.join(line)}|\n" for line in lines) + "\n"

    return TABLE.sub(table, FIGURE.sub(figure, text))


def differences(page: Path, figures: Figures) -> list[str]:
    shown = page.read_text()
    found = with_results(shown, figures)
    pairs = zip(FIGURE.findall(shown), FIGURE.findall(found), strict=True)
    problems = [f"{name} is {new}, and not {old}" for (old, name), (new, _) in pairs if old != new]
    tables = zip(TABLE.finditer(shown), TABLE.finditer(found), strict=True)
    problems += [f"the table {old[1]} differs" for old, new in tables if old[0] != new[0]]
    if page.name in PAGES_OF_RESULTS:
        rest = NO_FIGURE.sub("", FIGURE.sub("", TABLE.sub("", shown)))
        problems += [f"{number} has no source" for number in re.findall(r"\d+\.\d+", rest)]
    return problems


def pages(root: Path) -> list[Path]:
    return [root / "README.md", *sorted(root.glob("docs/*.md"))]


def report(root: Path) -> bool:
    figures = Figures(root / "results")
    problems = [f"{page.name}: {problem}" for page in pages(root) for problem in differences(page, figures)]
    quoted = sum(len(FIGURE.findall(text)) + len(TABLE.findall(text)) for text in map(Path.read_text, pages(root)))
    print(f"the manual quotes {quoted} figures and tables from results/; problems: {len(problems)}")
    print(*(f"  {problem}\n" for problem in problems), sep="", end="", flush=True)
    return not problems


if __name__ == "__main__":
    if sys.argv[1:] == ["--rewrite"]:
        for own in pages(ROOT):
            own.write_text(with_results(own.read_text(), Figures(ROOT / "results")))
    sys.exit(int(not report(ROOT)))
