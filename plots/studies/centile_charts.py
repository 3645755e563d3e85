"""Each method's 3rd, 50th and 97th centiles, against a known truth or against the rows' own."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..common.style import PALETTE, wrapped

CENTILES = ["p3", "p50", "p97"]
TRUE_CENTILES = [f"true_{name}" for name in CENTILES]
OF_DATA = (
    "The 3rd, 50th and 97th centiles of the first value, from each method's first fit. Grey marks are those of "
    "all rows, in windows of time."
)


def draw(curves: pd.DataFrame, reference: pd.DataFrame, draw_reference: Callable[[Any], None]) -> Figure:
    """A panel for each method. The values of `reference` set the range, so a curve that runs away leaves its panel."""
    methods = list(curves.groupby("method", sort=False))
    figure, grid = wrapped(len(methods), width=2.6, height=1.9, sharex=True, sharey=True)
    for axes, (method, rows) in zip(grid, methods, strict=True):
        draw_reference(axes)
        for name in CENTILES:
            axes.plot(rows["t"], rows[name], color=PALETTE[0], linewidth=1.4 if name == "p50" else 0.9)
        axes.set_title(str(method)[:30])
    low, high = reference.min().min(), reference.max().max()
    if high > low:
        grid[0].set_ylim(low - 0.2 * (high - low), high + 0.3 * (high - low))
    figure.supxlabel("time", size=9)
    return figure


def of_data(centiles: pd.DataFrame) -> Figure:
    observed = centiles[centiles["method"] == ""]

    def draw_observed(axes: Any) -> None:
        axes.plot(observed["t"], observed[CENTILES], ".", color="#999999")

    return draw(centiles[centiles["method"] != ""], observed[CENTILES], draw_observed)


def of_design(centiles: pd.DataFrame, rows: pd.DataFrame) -> Figure:
    truth = centiles.drop_duplicates("t")

    def draw_truth(axes: Any) -> None:
        axes.plot(rows["t"], rows["x"], ".", color="#cccccc", markersize=2, rasterized=True)
        axes.plot(truth["t"], truth[TRUE_CENTILES], "--", color=PALETTE[1], linewidth=0.8)

    return draw(centiles, truth[TRUE_CENTILES], draw_truth)
