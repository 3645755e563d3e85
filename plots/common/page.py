"""A self-contained HTML page. Everything that is added to it is escaped."""

import base64
import multiprocessing
from dataclasses import dataclass
from html import escape
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from .files import file_stem, write_whole
from .style import save_both
from .tables import rows_of, write_table

STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d1d1f; background: #fff; max-width: 72rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: break-word; }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ddd; }
nav a { margin-right: 1rem; color: #0b5fa5; display: inline-block; }
.scroll { overflow: auto; margin: 1rem 0; }
.long { max-height: 40rem; }
table { border-collapse: collapse; font-size: 0.85rem; font-variant-numeric: tabular-nums; }
th, td { padding: 0.25rem 0.7rem; border-bottom: 1px solid #e4e4e4; text-align: left; vertical-align: top; }
th { position: sticky; top: 0; background: #f3f4f6; }
td.short { white-space: nowrap; }
figure { margin: 1.5rem 0; }
img { max-width: 100%; }
@media (max-width: 40rem) { th, td { padding: 0.25rem 0.35rem; } h1 { font-size: 1.5rem; } nav { font-size: 0.85rem; } }
figcaption { color: #555; font-size: 0.9rem; }
.lead { font-size: 1.1rem; background: #f1f6fb; border-left: 4px solid #0072b2; padding: 0.6rem 1rem; }
p { max-width: 50rem; }
.warning { background: #fff4e0; border-left: 4px solid #e69f00; padding: 0.6rem 1rem; }
"""
MOST_ROWS = 500


@dataclass
class Picture:
    """A figure's place on a page."""

    name: str
    caption: str


class Page:
    """A report, with its figures and tables by name."""

    def __init__(self, title: str) -> None:
        self.title = title
        self.stamp = ""  # Written on every figure, so that it travels with the file.
        self.parts: list[str | Picture] = []
        self.sections: list[str] = []
        self.figures: dict[str, Figure] = {}
        self.tables: dict[str, pd.DataFrame] = {}

    def section(self, heading: str) -> None:
        self.parts.append(f'<h2 id="s{len(self.sections)}">{escape(heading)}</h2>')
        self.sections.append(heading)

    def text(self, words: str, warning: bool = False) -> None:
        self.parts.append(f"""<p{' class="warning"' if warning else ""}>{escape(words)}</p>""")

    def lead(self, words: str) -> None:
        """A conclusion, set apart."""
        self.parts.append(f'<p class="lead">{escape(words)}</p>')

    def table(self, table: pd.DataFrame, stem: str | None = None) -> None:
        if stem:
            self.tables[stem] = table
        head, *body = rows_of(table.head(MOST_ROWS))
        lines = ["<tr>" + "".join(f"<th>{escape(cell)}</th>" for cell in head) + "</tr>"]
        for row in body:
            cells = (f"""<td{' class="short"' if len(cell) < 24 else ""}>{escape(cell)}</td>""" for cell in row)
            lines.append(f"<tr>{''.join(cells)}</tr>")
        kind = "scroll long" if len(body) > 30 else "scroll"
        self.parts.append(f'<div class="{kind}"><table>{"".join(lines)}</table></div>')
        if len(table) > MOST_ROWS:
            self.text(f"These are the first {MOST_ROWS} of {len(table)} rows; the CSV file has all.")

    def figure(self, figure: Figure, stem: str, caption: str) -> None:
        if self.stamp:
            figure.suptitle(self.stamp, color="#B00020", x=0.01, ha="left", size=9)
        self.figures[stem] = figure
        self.parts.append(Picture(stem, caption))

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

    def embed(self, picture: Picture, folder: Path) -> str:
        """A figure that is in `folder`, as HTML."""
        figure, caption = self.figures[picture.name], escape(picture.caption)
        image = base64.b64encode((folder / f"{file_stem(picture.name)}.png").read_bytes()).decode()
        return (
            f'<figure><img src="data:image/png;base64,{image}" alt="{caption}" '
            f'width="{round(105 * figure.get_figwidth())}"><figcaption>{caption}</figcaption></figure>'
        )

    def write(self, out: Path, processes: int = 1) -> None:
        """Writes report.html, and the figures and tables as files of their own too."""
        for name, table in self.tables.items():
            write_table(table, out / "tables", file_stem(name))
        self.save_figures(out / "figures", processes)
        parts = [part if isinstance(part, str) else self.embed(part, out / "figures") for part in self.parts]
        links = "".join(f'<a href="#s{i}">{escape(name)}</a>' for i, name in enumerate(self.sections))
        write_whole(
            out / "report.html",
            '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            '<meta http-equiv="Content-Security-Policy" '
            "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">"
            f"<title>{escape(self.title)}</title><style>{STYLE}</style></head>"
            f"<body><h1>{escape(self.title)}</h1><nav>{links}</nav>\n" + "\n".join(parts) + "\n</body></html>\n",
        )
