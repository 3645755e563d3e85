"""A fitted model: its centile curves over the data, and its weights."""

from typing import Any

import matplotlib
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from .files import Provenance, Tables
from .style import PALETTE, panels, styled


def draw_centiles(axes: Any, centiles: pd.DataFrame) -> None:
    curves = centiles.pivot(index="t", columns="p", values="quantile")
    for p in curves.columns:
        distance = abs(float(p) - 0.5)
        axes.plot(
            curves.index,
            curves[p],
            color=PALETTE[1] if distance == 0 else PALETTE[0],
            linewidth=1.8 - 2 * distance,
            linestyle="--" if distance > 0.45 else "-",
            marker="_" if len(curves) == 1 else None,
            markersize=30,
        )


def draw_weights(axes: Any, weights: pd.DataFrame, value: str) -> None:
    groups = list(weights.groupby("component"))
    few = len(groups) <= len(PALETTE)
    colours = matplotlib.cm.ScalarMappable(matplotlib.colors.Normalize(weights["mean"].min(), weights["mean"].max()))
    for i, (number, curve) in enumerate(groups):
        low, high = (f"{end:.3g}" for end in (curve["mean"].min(), curve["mean"].max()))
        axes.plot(
            curve["t"],
            curve["weight"],
            color=PALETTE[i] if few else colours.to_rgba(curve["mean"].to_numpy()).mean(axis=0),
            marker="o" if len(curve) == 1 else None,
            label=f"{number}: {low}" + ("" if low == high else f" to {high}"),
        )
    axes.set(ylabel="weight", ylim=(0, None))
    if few:
        axes.legend(title=f"mean {value}", loc="center left", bbox_to_anchor=(1, 0.5))
    else:
        axes.figure.colorbar(colours, ax=axes, label=f"component's mean {value}")


@styled()
def draw(tables: Tables, labels: Provenance) -> Figure:
    centiles, weights, points = tables["centiles"], tables["weights"], tables["points"]
    shown = centiles["coordinate"].nunique()
    figure, grid = panels(shown + (not weights.empty), 1, width=8, height=3.2 if shown == 1 else 1.9, sharex=True)
    for j, axes in enumerate(grid[:shown, 0]):
        faint = min(0.6, 15 / (len(points) + 1) ** 0.5)
        axes.scatter(points["t"], points[f"x{j + 1}"], s=5, color="#666666", alpha=faint, linewidths=0, rasterized=True)
        draw_centiles(axes, centiles[centiles["coordinate"] == j])
        axes.set_ylabel(labels["values"][j])
    if not weights.empty:
        draw_weights(grid[-1, 0], weights, labels["values"][0])
    rest = f" (the first {shown} of {len(labels['values'])} values)" if shown < len(labels["values"]) else ""
    grid[0, 0].set_title(f"{labels['method']}: centiles 3, 10, 25, 50, 75, 90 and 97{rest}")
    grid[-1, 0].set_xlabel(labels["time"])
    if labels["dated"]:  # Times are days since 1970, as matplotlib counts them.
        locator: Any = AutoDateLocator()
        grid[-1, 0].xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    return figure
