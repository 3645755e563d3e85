"""The figures of a CGM study. Each function takes the tables of one analysis."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ..common.files import Tables
from ..common.style import PALETTE, panels
from .names import Unit

FIRST, LAST = "#E58FB4", "#8B0000"
QUANTILES = {"z10": ":", "z25": "--", "z50": "-", "z75": "--", "z90": ":"}
MOST_CURVES = 250  # In one panel; more would only fill it.


def weight_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in table.dropna(axis=1, how="all") if name[0] == "w" and name[1:].isdigit()]


def window_name(number: int) -> str:
    return "baseline" if number == 0 else f"window {number}"


def draw_trace(axes: Any, trace: pd.DataFrame, unit: Unit) -> None:
    axes.plot(trace["day"], trace["gl"].mask(trace["day"].diff() > 0.05), color="#555555", lw=0.25, rasterized=True)
    axes.axhspan(70 * unit.factor, 180 * unit.factor, color=PALETTE[2], alpha=0.12, lw=0)
    axes.set(xlabel="day", ylabel=unit.axis)


def draw_densities(axes: Any, densities: pd.DataFrame, unit: Unit) -> None:
    for colour, (number, rows) in zip((FIRST, LAST), densities.groupby("window"), strict=False):
        axes.plot(rows["gl"], rows["density"], color=colour, label=window_name(int(str(number))))
        axes.fill_between(rows["gl"], rows["lower"], rows["upper"], color=colour, alpha=0.25, lw=0)
    axes.set(xlabel=unit.axis, ylabel="density", ylim=(0, None))
    axes.legend()


def draw_surfaces(row: Any, surfaces: pd.DataFrame, unit: Unit) -> None:
    levels = [surfaces["density"].max() * i / 8 for i in range(1, 9)]
    for axes, (number, rows) in zip(row, surfaces.groupby("window"), strict=False):
        grid = rows.pivot(index="rate", columns="gl", values="density")
        axes.contourf(grid.columns, grid.index, grid, levels=levels, cmap="Reds")
        axes.set(title=window_name(int(str(number))), xlabel=unit.axis, ylabel=f"{unit.name} per 5 min")


def draw_days(row: Any, days: pd.DataFrame, unit: Unit) -> None:
    for axes, colour, (number, rows) in zip(row, (FIRST, LAST), days.groupby("window"), strict=False):
        axes.plot(rows.pivot(index="hour", columns="curve", values="gl"), color=colour, lw=0.9)
        axes.set(title=window_name(int(str(number))), ylim=(0.9 * days["gl"].min(), 1.05 * days["gl"].max()))
        day_axes(axes, unit)


def day_axes(axes: Any, unit: Unit) -> None:
    axes.set(xlabel="hour of the day", ylabel=unit.axis, xlim=(0, 24), xticks=range(0, 25, 6))


def draw_weights(axes: Any, curves: pd.DataFrame, windows: pd.DataFrame) -> None:
    for i, name in enumerate(weight_columns(curves)):
        colour = PALETTE[i % len(PALETTE)]
        seen = curves["day"].isin(windows["day"])
        in_no_gap = seen | (seen.shift(1, fill_value=False) & seen.shift(-1, fill_value=False))
        axes.plot(curves["day"], curves[name], ":", color=colour, lw=0.9)
        axes.plot(curves["day"], curves[name].where(in_no_gap), color=colour, label=name)
        axes.plot(windows["day"], windows[name], "o", color=colour, markersize=2.5)
        if f"lower{i + 1}" in curves:  # Older folders have no bands.
            lower, upper = curves[f"lower{i + 1}"], curves[f"upper{i + 1}"]
            alone = lower.shift(1).isna() & lower.shift(-1).isna()
            axes.fill_between(curves["day"], lower, upper, color=colour, alpha=0.13, lw=0)
            axes.vlines(curves["day"][alone], lower[alone], upper[alone], color=colour, alpha=0.25, lw=4)
    axes.set(xlabel="day", ylabel="weight", ylim=(0, 1.15))
    axes.legend(ncols=3, loc="upper center", columnspacing=0.8, handlelength=1, borderaxespad=0)


def subjects(tables: Tables, shown: list[str], analysis: str, unit: Unit) -> Figure:
    """The paper's Figures 3 and 5: a row for each subject, with its first and last window, and then its curves."""
    figure, grid = panels(len(shown), 3, width=3.7, height=2.2)
    for row, subject in zip(grid, shown, strict=True):
        own = {name: table[table["id"] == subject] for name, table in tables.items() if "id" in table}
        if analysis == "univariate":
            draw_trace(row[0], own["traces"], unit)
            draw_densities(row[1], own["densities"], unit)
        elif analysis == "bivariate":
            draw_surfaces(row[:2], own["surfaces"], unit)
        else:
            draw_days(row[:2], own["day_curves"], unit)
        draw_weights(row[2], own["curves"], own["window_metrics"])
        row[2].set_title(f"subject {subject[:30]} ({own['curves']['arm'].iloc[0][:20]})")
    return figure


def kinds_of_day(kinds: pd.DataFrame, unit: Unit) -> Figure:
    figure, grid = panels(1, 1, width=6, height=2.4)
    for i, (component, rows) in enumerate(kinds.groupby("component")):
        grid[0, 0].plot(rows["hour"], rows["mean"], color=PALETTE[i % len(PALETTE)], label=f"kind {component}")
    day_axes(grid[0, 0], unit)
    figure.legend(loc="outside right center")
    return figure


def draw_thin_curves(axes: Any, curves: pd.DataFrame, weight: str, colour: str) -> None:
    ids = curves["id"].unique()
    some = curves[curves["id"].isin(ids[:: math.ceil(len(ids) / MOST_CURVES)])]
    lines = [own.to_numpy() for _, own in some.groupby("id")[["day", weight]]]
    axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.5, alpha=min(0.6, 2.5 / len(lines) ** 0.5)))


def label_quantiles(axes: Any, ends: "pd.Series[float]", place: int, colour: str) -> None:
    """Beside the ends of their lines, and moved apart where those are close."""
    low, high = axes.get_ylim()
    steps = 0.085 * np.arange(len(ends))
    heights = (ends.to_numpy(float) - low) / (high - low) - steps
    spread = (np.maximum.accumulate(heights) + np.minimum.accumulate(heights[::-1])[::-1]) / 2 + steps
    for name, height in zip(ends.index, spread, strict=True):
        text = f"{int(name[1:]) / 100:g}"
        axes.text(1 + 0.1 * place, height, text, transform=axes.transAxes, color=colour, size=7, va="center")


def draw_changes(axes: Any, by_arm: dict[str, pd.DataFrame], colours: dict[str, str]) -> None:
    for arm, rows in by_arm.items():
        for column, style in QUANTILES.items():
            width, marker = (1.7, "o") if column == "z50" else (0.9, ".")
            axes.plot(rows["day"], rows[column], style, color=colours[arm], lw=width, marker=marker, markersize=2.5)
    for place, (arm, rows) in enumerate(by_arm.items()):
        if not rows.empty:
            label_quantiles(axes, rows[list(QUANTILES)].iloc[-1], place, colours[arm])


def arms(tables: Tables, names: list[str], least: int, individuals: bool) -> Figure:
    """The paper's Figures 4 and 6, and then the numbers of subjects. Windows with too few subjects are left out."""
    summary = tables["arm_curves"]
    components = summary["component"].max()
    figure, grid = panels(components + 1, len(names) + 1, width=3.7, height=1.9, sharex=True)
    colours = {arm: PALETTE[a % len(PALETTE)] for a, arm in enumerate(names)}
    changes: list[dict[str, pd.DataFrame]] = [{} for _ in range(components)]
    for a, arm in enumerate([*names[1:], names[0]]):
        own, colour = summary[summary["arm"] == arm], colours[arm]
        curves = tables["curves"][tables["curves"]["arm"] == arm]
        enough = max(min(least, own["subjects"].max()), 1)
        for s in range(components):
            rows = own[own["component"] == s + 1]
            if individuals and not curves.empty:
                draw_thin_curves(grid[s, a], curves, f"w{s + 1}", colour)
            full = rows[rows["subjects"] >= enough]
            grid[s, a].errorbar(full["day"], full["mean"], 2 * full["mean_se"], color="black", lw=2, elinewidth=0.7)
            grid[s, a].set(ylabel=f"weight {s + 1}", ylim=(0, 1))
            changes[s][arm] = rows[rows["z_subjects"] >= enough]
        counts = own[own["component"] == 1]
        grid[0, a].set_title(arm[:40])
        grid[-1, a].bar(counts["day"], counts["subjects"], width=0.6 * counts["day"].diff().median(), color=colour)
        grid[-1, a].set(xlabel="day", ylabel="subjects")
        grid[-1, -1].plot(counts["day"], counts["z_subjects"], color=colour, marker="o", label=f" {arm[:30]}")
    for s in range(components):
        draw_changes(grid[s, -1], changes[s], colours)
        grid[s, -1].set_ylabel(f"Z{s + 1}")
    grid[0, -1].set_title("quantiles of the change, Z")
    grid[-1, -1].set(xlabel="day", ylabel="subjects behind Z", ylim=(0, None))
    grid[-1, -1].legend()
    return figure


def quality(table: pd.DataFrame) -> Figure:
    figure, grid = panels(1, 2, width=4, height=2)
    labels = {
        "cdf_gap": "largest gap from the observed CDF, mean over windows",
        "curve_rmse": "error of the ODE's curve",
    }
    for axes, (column, label) in zip(grid[0], labels.items(), strict=True):
        axes.hist(table[column], bins=30, range=(0, max(table[column].max(), 0.01)), color=PALETTE[0])
        axes.set(xlabel=label, ylabel="subjects")
    return figure
