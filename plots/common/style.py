"""One look for every figure."""

import io
import math
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from .files import write_whole

LOOK: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#ececec",
    "axes.axisbelow": True,
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # A dollar sign in a name is text.
}

# Okabe and Ito's colours, which colour-blind readers can tell apart. Markers repeat the distinction.
PALETTE = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888"]
BUILT_IN = {
    "node": (PALETTE[1], "o"),
    "node-published": (PALETTE[4], "v"),
    "mmdfit": (PALETTE[3], "s"),
    "kde": (PALETTE[2], "^"),
    "maf": (PALETTE[5], "D"),
    "maf-mog": (PALETTE[0], "P"),
    "gamlss": (PALETTE[7], "X"),
    "moving": (PALETTE[6], "*"),
    "auto": ("#B00020", "h"),
    "smooth": ("#8C564B", "p"),
    "nsf": ("#6699CC", "d"),
    "joint": ("#332288", "D"),
    "oracle": ("#BBBBBB", "."),
}
NEWCOMERS = ["#332288", "#CC6677", "#999933", "#44AA99", "#AA4499", "#661100"]  # From Paul Tol's schemes.

Styles = dict[str, dict[str, Any]]


@contextmanager
def styled() -> Iterator[None]:
    """Applies the look for a while, so that a user's own figures keep theirs."""
    with matplotlib.rc_context(LOOK), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        yield


def method_styles(methods: Iterable[str]) -> Styles:
    names = set(methods)
    styles: Styles = {name: {"color": c, "marker": m} for name, (c, m) in BUILT_IN.items() if name in names}
    for i, name in enumerate(sorted(names - set(BUILT_IN))):
        styles[name] = {"color": NEWCOMERS[i % len(NEWCOMERS)], "marker": "osDv^"[i % 5], "linestyle": "--"}
    return styles


def panels(rows: int, columns: int, width: float = 3.0, height: float = 2.3, **options: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(max(width * columns, 5.5), height * rows + 0.8), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def wrapped(cells: int, **options: Any) -> tuple[Figure, list[Any]]:
    """So many panels, in as many rows as they need."""
    columns = cells if cells <= 3 else 3 if cells <= 9 and cells not in (4, 7, 8) else 2 if cells == 4 else 4
    figure, grid = panels(math.ceil(cells / columns), columns, **options)
    for spare in grid.flat[cells:]:
        spare.set_visible(False)
    return figure, list(grid.flat[:cells])


def legend(figure: Figure, styles: Styles) -> None:
    handles = [Line2D([], [], **style) for style in styles.values()]
    # The leading space keeps matplotlib from hiding a name that starts with an underscore.
    labels = [f" {name[:48]}" for name in styles]
    inches = max(1.3, 0.6 + 0.065 * max(map(len, labels), default=0))
    figure.legend(handles, labels, loc="outside lower center", ncols=max(2, int(figure.get_figwidth() / inches)))


def plain_log(axes: Any, which: str) -> None:
    """A logarithmic axis with ordinary numbers."""
    axes.set(**{f"{which}scale": "log"})
    axis = getattr(axes, f"{which}axis")
    low, high = axis.get_view_interval()
    # Side by side, labels as long as 0.002 need more room.
    some = (1, 3) if which == "x" and high > (10 if low < 0.01 else 30) * low else (1, 2, 5)
    steps = (1,) if high > 300 * low else some if high > 4 * low else range(1, 10)
    axis.set_major_locator(LogLocator(subs=steps, numticks=12))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


@styled()
def save(figure: Figure, path: Path, dpi: int = 150) -> bytes:
    kind = path.suffix[1:].lower()
    if kind not in {"png", "pdf", "svg"}:
        raise ValueError(f"cannot draw {path}: a figure's name ends in .png, .pdf or .svg")
    undated = {"pdf": {"CreationDate": None, "Creator": None}, "svg": {"Date": None}, "png": {"Software": None}}
    image = io.BytesIO()
    figure.savefig(image, format=kind, dpi=dpi, metadata=undated[kind])
    write_whole(path, image.getvalue())
    return image.getvalue()


@styled()
def save_both(figure: Figure, folder: Path, stem: str) -> bytes:
    """Writes a PDF and a PNG, and returns the PNG."""
    if engine := figure.get_layout_engine():  # Left in place, it would draw everything twice for each file.
        FigureCanvasAgg(figure)
        engine.execute(figure)
        figure.set_layout_engine(None)
    image = save(figure, folder / f"{stem}.png")
    save(figure, folder / f"{stem}.pdf")
    return image
