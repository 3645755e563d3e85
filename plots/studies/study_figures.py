"""The figures of a simulation study."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..common.style import Styles, legend, panels, plain_log, wrapped
from .scores import NAMES


def flag_failures(axes: Any, summary: pd.DataFrame) -> None:
    """Names the methods whose curves rest on their surviving runs alone."""
    failed = summary.groupby("method")["failed"].sum()
    lines = [f"{str(method)[:30]}: {runs} failed" for method, runs in failed.items() if runs > 0]
    axes.text(0.98, 0.98, "\n".join(lines), transform=axes.transAxes, ha="right", va="top", color="#B00020", size=7)


def draw_errors(axes: Any, rows: pd.DataFrame, measure: str, style: dict[str, Any]) -> None:
    """Observed times are joined, with two standard errors, and the others are open marks."""
    seen, between = rows[rows["observed"] == 1], rows[rows["observed"] == 0]
    margin = 2 * seen[f"{measure}_se"].fillna(0)
    low = (seen[measure] - margin).clip(lower=seen[measure] / 2)
    axes.plot(seen["t"], seen[measure], **style)
    axes.fill_between(seen["t"], low, seen[measure] + margin, color=style["color"], alpha=0.15, lw=0)
    axes.plot(between["t"], between[measure], **(style | {"linestyle": "none"}), mfc="none", mew=0.6)


def error_over_time(by_time: pd.DataFrame, summary: pd.DataFrame, styles: Styles, measure: str) -> Figure:
    """One scenario and dimension, with a panel per sample size."""
    sizes = sorted(summary["n"].unique())
    figure, grid = wrapped(len(sizes), sharey=True)
    for axes, n in zip(grid, sizes, strict=True):
        for method, rows in by_time[by_time["n"] == n].groupby("method"):
            draw_errors(axes, rows, measure, styles[str(method)])
        axes.set(title=f"n = {n}", xlabel="time")
        flag_failures(axes, summary[summary["n"] == n])
    for axes in grid:
        plain_log(axes, "y")
    figure.supylabel(NAMES[measure], size=9)
    legend(figure, {name: style for name, style in styles.items() if name in set(summary["method"])})
    return figure


def error_against(summary: pd.DataFrame, styles: Styles, measure: str, x: str, label: str) -> Figure:
    """A panel per scenario and dimension, where each method's sample sizes form a path."""
    groups = list(summary.groupby(["scenario", "dim"], sort=False))
    figure, grid = wrapped(len(groups), **({"width": 4.2, "height": 3.0} if len(groups) <= 4 else {}))
    for axes, ((scenario, dim), cells) in zip(grid, groups, strict=True):
        axes.set(title=f"{scenario}, d = {dim}", xlabel=label)
        flag_failures(axes, cells)
        finished = cells[cells["replicates"] > 0]
        for method, rows in finished.groupby("method"):
            margin = (2 * rows[f"{measure}_se"].fillna(0)).clip(upper=rows[measure] / 2)
            axes.errorbar(rows[x].clip(lower=1e-4), rows[measure], margin, elinewidth=0.7, **styles[str(method)])
        if not finished.empty:
            plain_log(axes, "x")
            plain_log(axes, "y")
    figure.supylabel(NAMES[measure], size=9)
    legend(figure, styles)
    return figure


def densities(curves: pd.DataFrame, styles: Styles) -> Figure:
    """One data set, with a row per method and a column per time."""
    methods = [name for name in styles if name in set(curves["method"])]
    times = sorted(curves["t"].unique())
    figure, grid = panels(len(methods), len(times), width=2, height=1.0, sharex="col", sharey=True)
    for row, method in zip(grid, methods, strict=True):
        for axes, t in zip(row, times, strict=True):
            rows = curves[(curves["method"] == method) & (curves["t"] == t)]
            axes.fill_between(rows["x"], rows["truth"], color="#dddddd", lw=0)
            axes.plot(rows["x"], rows["density"], color=styles[method]["color"])
            axes.grid(False)
        row[0].set_ylabel(method[:16], size=8)
    for axes, t in zip(grid[0], times, strict=True):
        axes.set(title=f"t = {t:g}", ylim=(0, 1.4 * curves["truth"].max()))
    figure.supxlabel("x", size=9)
    return figure
