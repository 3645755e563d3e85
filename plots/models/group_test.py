"""The report of `driftmix test`."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ..common.files import Provenance, Tables
from ..common.page import Page
from ..common.style import PALETTE, plain_log
from ..common.tables import listed, p_clause, p_text
from .chart import label_times, time_label

LEVEL = 0.05
MOST_GROUPS = 12


def draw_cells(axes: Any, cells: pd.DataFrame, times: Any) -> PolyCollection:
    """A box for each window and stretch of values."""
    gaps = np.diff(times) if len(times) > 1 else np.ones(1)
    half = pd.Series(np.minimum(np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]]) / 2, index=times)[cells["t"]].to_numpy()
    least = (cells["high"].max() - cells["low"].min()) / 400  # A point mass still shows.
    left, right, low, high = cells["t"] - half, cells["t"] + half, cells["low"] - least, cells["high"] + least
    corners = np.stack([np.c_[left, low], np.c_[right, low], np.c_[right, high], np.c_[left, high]], axis=1)
    boxes = PolyCollection(list(corners), array=cells["z"], cmap="RdBu_r", norm=Normalize(-4, 4), linewidths=0)
    axes.add_collection(boxes)
    return boxes


def draw_p(axes: Any, times: Any, p: Any, least: float) -> None:
    axes.axhline(LEVEL, color="#999999", linewidth=0.8)
    axes.plot(times, p, color="#555555", marker="o", markerfacecolor="white")
    axes.plot(times[p <= LEVEL], p[p <= LEVEL], "o", color=PALETTE[1])
    axes.set(ylabel="adjusted p", ylim=(least / 2, 1.5))
    plain_log(axes, "y")


def draw(tables: Tables, labels: Provenance) -> Figure:
    cells, centiles = tables["differences"], tables["centiles"]
    times = np.sort(centiles["t"].unique())
    two = len(labels["groups"]) == 2
    groups = labels["groups"][1:] if two else labels["groups"][:MOST_GROUPS]
    shown = [(value, group) for value in cells["value"].unique() for group in groups]
    columns = min(len(groups), 2 if len(groups) == 4 else 3)
    rows = -(-len(shown) // columns)
    figure = Figure(figsize=(max(6.5, 3.3 * columns), 1.9 + 2.5 * rows), layout="constrained")
    parts: Any = figure.subfigures(2, 1, height_ratios=[1.6, 2.5 * rows])
    top = parts[0].subplots()
    draw_p(top, times, tables["test"]["p_adjusted"].to_numpy()[1:], 1 / (labels["permutations"] + 1))
    label_times(top, labels)
    grid = parts[1].subplots(rows, columns, squeeze=False, sharex=True).ravel()
    for axes, (value, group) in zip(grid, shown, strict=False):
        of_value = cells[cells["value"] == value]
        boxes = draw_cells(axes, of_value[of_value["group"] == group], times)
        for name, own in centiles[centiles["value"] == value].groupby("group"):
            axes.plot(
                own["t"], own["p50"], color="black" if name == group else "#888888", lw=1.5 if name == group else 0.7
            )
        axes.update_datalim([(times[0], of_value["low"].min()), (times[-1], of_value["high"].max())])
        axes.autoscale_view()
        rest = labels["groups"][0][:20] if two else "the others"
        axes.set(title=f"{labels['group'][:20]} {group[:20]} against {rest}", ylabel=value)
        label_times(axes, labels)
    for axes in grid[len(shown) :]:
        axes.set_visible(False)
    parts[1].colorbar(boxes, ax=list(grid), label="fewer rows  ←  z  →  more rows", shrink=0.8, extend="both")
    return figure


def conclusion(tables: Tables, labels: Provenance) -> str:
    test = tables["test"]
    p = test["p"].iloc[0]
    if p > LEVEL:
        return f"There is no clear difference between the groups of {labels['group']} ({p_clause(p)})."
    times = np.sort(tables["centiles"]["t"].unique())[test["p_adjusted"].to_numpy()[1:] <= LEVEL]
    words = [time_label(t, labels) for t in times]
    if not words:
        when = "No single time shows it, once the number of times is allowed for."
    elif len(words) <= 8:
        when = f"They do so at {labels['time']} {listed(words)}."
    else:
        when = f"They do so at {len(words)} of {len(test) - 1} times, from {labels['time']} {words[0]} to {words[-1]}."
    return f"The groups of {labels['group']} differ ({p_clause(p)}). {when}"


def readable(table: pd.DataFrame) -> pd.DataFrame:
    shown = table.assign(
        statistic=table["statistic"].round(1), **{name: table[name].map(p_text) for name in ("p", "p_adjusted")}
    )
    return shown.rename(columns=lambda name: name.replace("_", " "))


def build(tables: Tables, provenance: Provenance) -> Page:
    page = Page(f"Do the groups of {provenance['group']} differ?")
    page.lead(conclusion(tables, provenance))
    caption = (
        "Above: the adjusted p at each time, filled where it is at most 0.05. Below: red marks values that are more "
        "common in the group, and blue those that are rarer; these z are not adjusted. Lines are the groups' medians, "
        "with the group's own in black."
    )
    page.figure(draw(tables, provenance), "differences", caption)
    if len(tables["pairs"]) > 1:
        page.section("Which groups differ")
        page.text(
            "Each pair is tested on its own, and adjusted for the number of pairs by Holm's method. For a pair that "
            "differs, the times are the first and the last whose p, adjusted over the times, is at most 0.05."
        )
        page.table(readable(tables["pairs"]), "pairs")
    page.section("By time")
    permuted = f"whole values of {provenance['subject']}" if provenance["subject"] else "single rows"
    within = f", within {provenance['strata']}" if provenance["strata"] else ""
    page.text(
        f"The test compares whole distributions by the MMD, and makes {provenance['permutations']} permutations of "
        f"{permuted}{within}. Statistics are in standard deviations of their permuted values."
    )
    page.table(readable(tables["test"]), "test")
    return page
