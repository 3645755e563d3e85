"""The part of a trial's report that says who changed."""

import pandas as pd
from matplotlib.figure import Figure

from ..common.page import Page
from ..common.style import PALETTE, panels
from .names import Unit


def is_clear(changes: pd.DataFrame) -> "pd.Series[bool]":
    return (changes["lower"] > 0) | (changes["upper"] < 0)


def draw(changes: pd.DataFrame, arms: list[str], unit: Unit) -> Figure:
    figure, grid = panels(1, len(arms), width=3.7, height=2.4, sharey=True)
    for a, (axes, arm) in enumerate(zip(grid[0], arms, strict=True)):
        own = changes[changes["arm"] == arm].sort_values("change", ignore_index=True)
        colours = [PALETTE[a % len(PALETTE)] if clear else "#BBBBBB" for clear in is_clear(own)]
        axes.vlines(own.index + 1, own["lower"], own["upper"], colors=colours, lw=0.9)
        axes.plot(own.index + 1, own["change"], ".", color="black", markersize=3)
        axes.axhline(0, color="#555555", lw=0.8)
        axes.locator_params(axis="x", integer=True)
        axes.set(title=arm[:40], xlabel="subjects, in order of change")
    grid[0, 0].set_ylabel(f"change in {unit.label('in_70_180').split(',')[0].lower()}, points")
    return figure


def add(page: Page, changes: pd.DataFrame, arms: list[str], unit: Unit, individuals: bool) -> None:
    """`changes` are the univariate rows of responders.csv."""
    changes = changes.dropna(subset="lower")
    if changes.empty:
        return
    page.section("Who responded")
    page.text(
        "A subject's change is the mean of its later windows minus its baseline, or minus window 1 where no one has a "
        "baseline. Subjects who lack either are left out. A change is clear where its 95% interval, which allows for "
        "how days and windows vary, misses zero. By chance, that happens to about one subject in 20."
    )
    columns = {"Measure": [*map(unit.heading, changes["measure"].unique())]}
    for arm, own in changes.groupby("arm", sort=False):
        counts = own.assign(up=own["lower"] > 0, down=own["upper"] < 0).groupby("measure", sort=False)
        for side, word in {"up": "rose", "down": "fell"}.items():
            columns[f"Clearly {word}, {arm}"] = [f"{rows[side].sum()} of {len(rows)}" for _, rows in counts]
    page.table(pd.DataFrame(columns), "responders")
    if individuals:
        caption = "Each subject's change in time in range, with its 95% interval. Those that miss zero are coloured."
        page.figure(draw(changes[changes["measure"] == "in_70_180"], arms, unit), "responders", caption)
