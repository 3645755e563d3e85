"""A self-contained HTML page. Everything that is added to it is escaped."""

import base64
import multiprocessing
from pathlib import Path

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from .files import earlier_files, file_stem, replace_report, write_whole
from .style import save_both
from .tables import TABLE_KINDS, rows_of, write_table

TEMPLATE = Path(__file__).with_name("page.html")
MOST_ROWS = 500
PIXELS_PER_INCH = 105


class Page:
    """A report, with its figures and tables by name."""

    def __init__(self, title: str) -> None:
        self.title = title
        self.stamp = ""  # Written on every figure, so that it travels with the file.
        self.parts: list[dict[str, object]] = []
        self.figures: dict[str, Figure] = {}
        self.tables: dict[str, pd.DataFrame] = {}

    def section(self, heading: str) -> None:
        self.parts.append({"kind": "section", "heading": heading, "number": len(self.parts)})

    def text(self, words: str, warning: bool = False) -> None:
        self.parts.append({"kind": "text", "words": words, "style": "warning" if warning else ""})

    def lead(self, words: str) -> None:
        """A conclusion, set apart."""
        self.parts.append({"kind": "text", "words": words, "style": "lead"})

    def table(self, table: pd.DataFrame, stem: str | None = None) -> None:
        if stem:
            self.tables[stem] = table
        head, *body = rows_of(table.head(MOST_ROWS))
        self.parts.append({"kind": "table", "head": head, "body": body})
        if len(table) > MOST_ROWS:
            self.text(f"These are the first {MOST_ROWS} of {len(table)} rows; the CSV file has all.")

    def figure(self, figure: Figure, stem: str, caption: str) -> None:
        if self.stamp:
            figure.suptitle(self.stamp, color="#B00020", x=0.01, ha="left", size=9)
        self.figures[stem] = figure
        width = round(PIXELS_PER_INCH * figure.get_figwidth())
        self.parts.append({"kind": "figure", "name": stem, "caption": caption, "width": width})

    def save_figures(self, folder: Path, processes: int) -> None:
        def save(names: list[str]) -> None:
            for name in names:
                save_both(self.figures[name], folder, file_stem(name))

        names = sorted(self.figures, key=lambda name: len(self.figures[name].axes))
        shares = [names[i::processes] for i in range(min(processes, len(names)))]
        helpers = [multiprocessing.get_context("fork").Process(target=save, args=(share,)) for share in shares[1:]]
        for helper in helpers:
            helper.start()
        save(shares[0] if shares else [])
        for helper, share in zip(helpers, shares[1:], strict=True):
            helper.join()
            if helper.exitcode != 0:
                save(share)  # So that the cause is raised here.

    def write(self, out: Path, processes: int = 1) -> None:
        """Writes report.html, and the figures and tables as files of their own too, in place of an earlier report's."""
        written = {f"figures/{file_stem(name)}.{kind}" for name in self.figures for kind in ("png", "pdf")}
        written |= {f"tables/{file_stem(name)}.{kind}" for name in self.tables for kind in TABLE_KINDS}
        replace_report(out, earlier_files(out), written | {"report.html"})
        for name, table in self.tables.items():
            write_table(table, out / "tables", file_stem(name))
        self.save_figures(out / "figures", processes)
        files = {name: out / "figures" / f"{file_stem(name)}.png" for name in self.figures}
        images = {name: base64.b64encode(file.read_bytes()).decode() for name, file in files.items()}
        template = jinja2.Template(TEMPLATE.read_text(encoding="utf-8"), autoescape=True, trim_blocks=True)
        write_whole(out / "report.html", template.render(title=self.title, parts=self.parts, images=images))
