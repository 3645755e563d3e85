"""Ambulatory glucose profiles, and the report of `driftmix cgm agp`."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..common.files import Provenance, Tables
from ..common.page import Page
from ..common.style import PALETTE, panels
from .names import Unit

CAPTION = "The median by time of day, with bands for 50% and 90% of the readings. Green lines bound the target range."
MOST_SUBJECTS = 48


def draw_profile(axes: Any, rows: pd.DataFrame, unit: Unit, colour: str = PALETTE[0]) -> None:
    """`rows` divide the day evenly, from midnight on."""
    closed = pd.concat([rows, rows.head(1)])
    hours = np.linspace(0, 24, len(closed))
    for limit in (70, 180):
        axes.axhline(limit * unit.factor, color=PALETTE[2], linewidth=0.9)
    axes.fill_between(hours, closed["p5"], closed["p95"], color=colour, alpha=0.15, linewidth=0)
    axes.fill_between(hours, closed["p25"], closed["p75"], color=colour, alpha=0.35, linewidth=0)
    axes.plot(hours, closed["p50"], color=colour, linewidth=1.8)
    axes.set_xticks(range(0, 25, 6), ["00:00", "06:00", "12:00", "18:00", "24:00"])
    axes.set_xlim(0, 24)


def by_arm(profiles: pd.DataFrame, arms: list[str], unit: Unit) -> Figure:
    periods = profiles[profiles["readings"] > 0]["period"].unique()
    figure, grid = panels(len(periods), len(arms), width=3.1, height=2.1, sharex=True, sharey=True)
    for row, period in zip(grid, periods, strict=True):
        for a, arm in enumerate(arms):
            own = profiles[(profiles["arm"] == arm) & (profiles["period"] == period)]
            draw_profile(row[a], own, unit, PALETTE[a % len(PALETTE)])
            row[a].set_title(f"{arm[:30]}, {period}")
        row[0].set_ylabel(unit.axis)
    grid[0, 0].set_ylim(bottom=0)
    return figure


def by_name(profiles: dict[str, pd.DataFrame], unit: Unit) -> Figure:
    columns = min(len(profiles), 3)
    height = 3.2 if len(profiles) == 1 else 2
    figure, grid = panels(-(-len(profiles) // columns), columns, width=3.1, height=height, sharey=True)
    for axes, (name, rows) in zip(grid.flat, profiles.items(), strict=False):
        draw_profile(axes, rows, unit)
        axes.set_title(name[:40])
    for axes in grid.flat[len(profiles) :]:
        axes.set_visible(False)
    for axes in grid[:, 0]:
        axes.set_ylabel(unit.axis)
    grid[0, 0].set_ylim(bottom=0)
    return figure


def build(tables: Tables, provenance: Provenance, individuals: bool = True) -> Page:
    unit, metrics = Unit(provenance["unit"]), tables["metrics"]
    page = Page("Ambulatory glucose profile")
    page.stamp = "synthetic data" if provenance["synthetic"] else ""
    if short := int((metrics["reliable"] == 0).sum()):
        words = "lack readings for 70% of 14 consecutive days, which a reliable summary needs"
        page.text(f"{short} of {len(metrics)} subject(s) {words}.", warning=True)
    title = f"all readings of {len(metrics)} subject(s)"
    page.figure(by_name({title: tables["pooled"]}, unit), "agp", CAPTION)
    if not individuals:
        return page
    page.section("Subjects")
    each = [(str(name), rows) for name, rows in tables["agp"].groupby("id", sort=False)]
    if len(each) > MOST_SUBJECTS:
        page.text(f"These are the first {MOST_SUBJECTS} subjects; agp.csv has all.")
    if len(each) > 1:
        page.figure(by_name(dict(each[:MOST_SUBJECTS]), unit), "subjects", CAPTION)
    codes = ["mean", "cv", "gmi", "in_70_180", "below_70", "below_54", "above_180", "above_250"]
    names = {code: unit.heading(code) for code in codes} | {"wear_14_days": "Wear in the best 14 days (%)"}
    page.table(metrics[["id", *names]].round(1).rename(columns=names), "metrics")
    return page
