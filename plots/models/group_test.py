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
from .times import label_times, time_label

LEVEL = 0.05
MOST_GROUPS = 12


def of_scope(tables: Tables, scope: str) -> pd.DataFrame:
    return tables["test"][tables["test"]["scope"] == scope]


def draw_cells(axes: Any, cells: pd.DataFrame, times: Any) -> PolyCollection:
    """A box for each window and stretch of values."""
    gaps = np.r_[np.inf, np.diff(times), np.inf]
    half = pd.Series(np.nan_to_num(np.minimum(gaps[:-1], gaps[1:]), posinf=1) / 2, index=times)[cells["t"]].to_numpy()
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
    draw_p(top, times, of_scope(tables, "time")["p_adjusted"].to_numpy(), 1 / (labels["permutations"] + 1))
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


def draw_contrasts(contrasts: pd.DataFrame, labels: Provenance) -> Figure:
    """The first group minus each other one."""
    shown = contrasts[contrasts["group"] == labels["groups"][0]]
    pairs = list(shown.groupby(["value", "other"], sort=False))
    columns = min(len(pairs), 3)
    rows = -(-len(pairs) // columns)
    figure = Figure(figsize=(max(6.5, 3 * columns), 0.6 + 2.6 * rows), layout="constrained")
    grid: Any = figure.subplots(rows, columns, squeeze=False, sharey=shown["value"].nunique() == 1).ravel()
    for axes, (_, own) in zip(grid, pairs, strict=False):
        axes.axhline(0, color="#555555", linewidth=0.8)
        for k, (_, curve) in enumerate(own.groupby("p")):
            name, marker = f"{100 * curve['p'].iloc[0]:g}", "o" if len(curve) == 1 else None
            axes.plot(curve["t"], curve["difference"], color=PALETTE[k], marker=marker, label=name)
            axes.fill_between(curve["t"], curve["lower"], curve["upper"], color=PALETTE[k], alpha=0.13, lw=0)
        first = own.iloc[0]
        title = f"{labels['group'][:20]} {first['group'][:20]} minus {first['other'][:20]}"
        axes.set(title=title, ylabel=f"difference in {first['value']}")
        label_times(axes, labels)
    for axes in grid[len(pairs) :]:
        axes.set_visible(False)
    grid[0].legend(title="centile")
    return figure


def method_text(labels: Provenance) -> str:
    units = f"whole values of {labels['subject']}" if labels["subject"] else "single rows"
    if labels.get("serial"):
        units = "stretches of time, as the rows are serially dependent"
    within = f", within {labels['strata']}" if labels["strata"] else ""
    draws = f"makes {labels['permutations']} permutations of {units}{within}"
    if not labels.get("permuted", True):
        draws = f"flips the signs of {units} {labels['permutations']} times{within}, as the groups are not seen alike"
    adjusted = f" It is adjusted for {listed(labels['covariates'])}." if labels.get("covariates") else ""
    return (
        f"The test compares whole distributions by the MMD, and {draws}.{adjusted} Statistics are in standard "
        "deviations of what chance gives."
    )


def conclusion(tables: Tables, labels: Provenance) -> str:
    p, by_time, by_value = tables["test"]["p"].iloc[0], of_scope(tables, "time"), of_scope(tables, "value")
    if p > LEVEL:
        return f"There is no clear difference between the groups of {labels['group']} ({p_clause(p)})."
    times = np.sort(tables["centiles"]["t"].unique())[by_time["p_adjusted"].to_numpy() <= LEVEL]
    words = [time_label(t, labels) for t in times]
    if not words:
        when = "No single time shows it, once the number of times is allowed for."
    elif len(words) <= 8:
        when = f"They do so at {labels['time']} {listed(words)}."
    else:
        when = f"They do so at {len(words)} of {len(by_time)} times, from {labels['time']} {words[0]} to {words[-1]}."
    return f"The groups of {labels['group']} differ ({p_clause(p)}). {values_text(by_value)}{when}"


def values_text(by_value: pd.DataFrame) -> str:
    if by_value.empty:
        return ""
    names = list(by_value[by_value["p_adjusted"] <= LEVEL].sort_values("statistic", ascending=False)["value"])
    if not names:
        return "No single value shows it, once the number of values is allowed for. "
    return f"It shows in {listed(names if len(names) <= 8 else [*names[:7], f'{len(names) - 7} more values'])}. "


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
    if "contrasts" in tables and not tables["contrasts"].empty:
        page.section("How large the difference is")
        caption = "Differences of the groups' centiles, with pointwise 95% intervals. contrasts.csv has every pair."
        if provenance["covariates"]:
            caption += " They are at the usual values of the covariates."
        page.figure(draw_contrasts(tables["contrasts"], provenance), "contrasts", caption)
    if len(tables["pairs"]) > 1:
        page.section("Which groups differ")
        page.text(
            "Each pair is tested on its own, and adjusted for the number of pairs by Holm's method. For a pair that "
            "differs, the times are the first and the last whose p, adjusted over the times, is at most 0.05."
        )
        page.table(readable(tables["pairs"]), "pairs")
    if not (by_value := of_scope(tables, "value")).empty:
        page.section("By value")
        page.text(
            "Each value is tested in the rows that have it, and adjusted for the number of values by Holm's method. "
            "The figures show the three that differ most clearly."
        )
        page.table(readable(by_value[["value", "statistic", "p", "p_adjusted"]]), "values")
    page.section("By time")
    page.text(method_text(provenance))
    page.table(readable(tables["test"].drop(index=by_value.index, columns="value", errors="ignore")), "test")
    return page
