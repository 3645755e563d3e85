"""The figures of a CGM study. Each function takes the tables of one analysis."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ..common.files import Tables
from ..common.style import PALETTE, panels
from .names import Unit

FIRST, LAST = "#E58FB4", "#8B0000"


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


def subjects(tables: Tables, bivariate: bool, unit: Unit) -> Figure:
    shown = list(tables["densities"]["id"].unique())
    figure, grid = panels(len(shown), 4 if bivariate else 3, width=2.9 if bivariate else 3.7, height=2.2)
    for row, subject in zip(grid, shown, strict=True):
        own = {name: table[table["id"] == subject] for name, table in tables.items() if "id" in table}
        if bivariate:
            draw_surfaces(row[:2], own["surfaces"], unit)
        else:
            draw_trace(row[0], own["traces"], unit)
        draw_densities(row[-2], own["densities"], unit)
        for i, name in enumerate(weight_columns(own["curves"])):
            colour = PALETTE[i % len(PALETTE)]
            row[-1].plot(own["curves"]["day"], own["curves"][name], color=colour, label=name)
            row[-1].plot(own["window_metrics"]["day"], own["window_metrics"][name], "o", color=colour, alpha=0.5)
        row[-1].set(xlabel="day", ylabel="weight", ylim=(0, 1.1))
        row[-1].legend(ncols=3, loc="upper center", columnspacing=0.8, handlelength=1, borderaxespad=0)
        row[-2].set_title(f"subject {subject[:30]} ({own['curves']['arm'].iloc[0][:20]})")
    return figure


def arms(tables: Tables, names: list[str], least: int, individuals: bool) -> Figure:
    """A row per component, then the numbers of subjects. Points with too few subjects are left out."""
    summary = tables["arm_curves"]
    components = summary["component"].max()
    figure, grid = panels(components + 1, len(names) + 1, width=3.7, height=1.9, sharex=True)
    for a, arm in enumerate(names):
        colour = PALETTE[a % len(PALETTE)]
        own = summary[summary["arm"] == arm]
        enough = min(least, own["subjects"].max())
        for s in range(components):
            rows = own[own["component"] == s + 1]
            axes = grid[s, a]
            if individuals and not (curves := tables["curves"][tables["curves"]["arm"] == arm]).empty:
                paths = curves.pivot(index="day", columns="id", values=f"w{s + 1}")
                lines = [np.c_[paths.index, path] for path in paths.to_numpy().T]
                faint = min(0.6, 2.5 / len(lines) ** 0.5)
                axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.4, alpha=faint))
            mean = rows["mean"].where(rows["subjects"] >= enough)
            axes.errorbar(rows["day"], mean, 2 * rows["mean_se"], color="black", marker="o", lw=1.6, elinewidth=0.7)
            axes.set(ylabel=f"weight {s + 1}", ylim=(0, 1))
            known = rows["z_subjects"] >= enough
            for column, style in {"z10": ":", "z25": "--", "z50": "-", "z75": "--", "z90": ":"}.items():
                label = f" {arm[:30]}" if column == "z50" else None
                line = {
                    "color": colour,
                    "marker": "o" if column == "z50" else "_",
                    "lw": 1.6 if column == "z50" else 0.8,
                }
                grid[s, -1].plot(rows["day"], rows[column].where(known), linestyle=style, label=label, **line)
            grid[s, -1].set_ylabel(f"Z{s + 1}")
        counts = own[own["component"] == 1]
        grid[0, a].set_title(arm[:40])
        grid[-1, a].bar(counts["day"], counts["subjects"], width=0.6 * counts["day"].diff().median(), color=colour)
        grid[-1, a].set(xlabel="day", ylabel="subjects")
        grid[-1, -1].plot(counts["day"], counts["z_subjects"], color=colour, marker="o", label=f" {arm[:30]}")
    grid[0, -1].set_title("quantiles 0.1, 0.25, 0.5, 0.75, 0.9 of Z")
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
