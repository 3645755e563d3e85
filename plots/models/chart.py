"""A fitted model's figure: a panel for each value and group, then its point masses, weights, plane and effects."""

import textwrap
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from ..common.files import Provenance, Tables
from ..common.style import PALETTE, styled
from ..common.tables import listed
from . import effects, planes, values
from .times import label_times, time_label

MOST_IN_FULL = 4  # As in analysis/charts/chart.cpp.
MOST_PANELS = 200


def key(tables: Tables, labels: Provenance) -> list[str]:
    """What the marks beside the curves are."""
    dots, parts = tables["dots"], []
    if "given" in labels:
        parts.append(f"curves at {listed(labels['given'])}")
    if "given" in labels and not dots.empty:
        is_moved = labels["adjusted"] and tables["shares"].empty
        parts.append("dots: adjusted to those, so not observed" if is_moved else "dots: as observed, at any covariates")
    if not tables["shares"].empty:
        parts.append("coloured dots: shares of the rows")
    if dots["side"].any():
        parts.append("triangles: limits of censored rows")
    has_curves = tables["densities"].empty & ~tables["centiles"]["coordinate"].isin(
        tables["probabilities"]["coordinate"]
    )
    if (tables["centiles"]["seen"][has_curves] == 0).any():
        parts.append("faint: where nothing like it was observed")
    if "tracks" in tables:
        who = listed([str(name)[:20] for name in tables["tracks"]["subject"].unique()])
        parts.append(f"track of {who}, with {labels['level'] or 0.95:.0%} prediction intervals from earlier visits")
    return parts


def heading(tables: Tables, labels: Provenance) -> str:
    centiles = tables["centiles"]
    centiles = centiles[~centiles["coordinate"].isin(tables["probabilities"]["coordinate"])]
    names = listed([f"{100 * p:g}" for p in sorted(centiles["p"].unique())])
    bands = f", with {labels['level']:.0%} bands" if centiles["lower"].notna().any() else ""
    shown = "probabilities" if centiles.empty else f"centiles {names}{bands}"
    forecast = "; forecast after the dotted line" if "forecast_from" in labels else ""
    title = f"{labels['method']}: {shown if tables['densities'].empty else 'density'}{forecast}"
    return "\n".join([title, *textwrap.wrap("; ".join(key(tables, labels)), 110)])


def draw_masses(axes: Any, masses: pd.DataFrame, names: list[str]) -> None:
    for i, (_, curve) in enumerate(masses.groupby(["coordinate", "value"])):
        label = f" {names[int(curve['coordinate'].iloc[0])]} = {float(curve['value'].iloc[0]):g}"
        axes.plot(
            curve["t"],
            curve["mass"],
            color=PALETTE[i % len(PALETTE)],
            marker="o" if len(curve) == 1 else None,
            label=label,
        )
    axes.set(ylabel="point mass", ylim=(0, 1.1 * masses["mass"].max()))
    axes.legend()


def mark_forecast(axes: Any, labels: Provenance, group: int = 0) -> None:
    if "forecast_from" in labels:
        axes.axvline(labels["forecast_from"][group], color="#666666", linewidth=0.8, linestyle=":")


def draw_weights(axes: Any, weights: pd.DataFrame, value: str, with_key: bool = True) -> None:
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
    axes.set(ylabel="mixture weight", ylim=(0, None))
    if not with_key:
        return
    if few:
        axes.legend(title=f"mean {value}", loc="center left", bbox_to_anchor=(1, 0.5))
    else:
        axes.figure.colorbar(colours, ax=axes, label=f"mean {value}")


def canvas(width: float, height: float, tables: Tables, labels: Provenance) -> tuple[Figure, Any]:
    """A figure, and the part of it of that size which is left above any covariates' effects."""
    if "effects" not in tables:
        figure = Figure(figsize=(width, height), layout="constrained")
        return figure, figure
    table = tables["effects"]
    below = 0.3 + 2.1 * effects.grid_shape(table)[0]
    figure = Figure(figsize=(width, height + below), layout="constrained")
    parts: Any = figure.subfigures(2, 1, height_ratios=[height, below])
    effects.draw(parts[1], table, labels, {t: time_label(t, labels) for t in table["t"].unique()})
    return figure, parts[0]


def of_group(tables: Tables, group: str | None) -> Tables:
    return tables if group is None else {name: table[table["group"] == group] for name, table in tables.items()}


def draw_overview(tables: Tables, labels: Provenance) -> Figure:
    """A small panel for each of many values, with its groups side by side."""
    groups, names = labels.get("groups", [None]), labels["values"]
    shown = min(len(names), max(MOST_PANELS // len(groups), 1))
    columns = len(groups) * max(min(round(shown**0.5), 8) // len(groups), 1)
    rows = -(-shown * len(groups) // columns)
    height, below = 1.5 * rows + 1, 4.2 * (not tables["velocities"].empty and "groups" not in labels)
    figure = Figure(figsize=(max(8, 2 * columns), height + below), layout="constrained")
    parts: Any = figure.subfigures(2, 1, height_ratios=[height, below]) if below else [figure]
    grid = parts[0].subplots(rows, columns, squeeze=False).ravel()
    for g, group in enumerate(groups):
        own = of_group(tables, group)
        for j, axes in zip(range(shown), grid[g :: len(groups)], strict=False):
            values.draw(axes, own, tables, labels, j, None)
            mark_forecast(axes, labels, g)
            label_times(axes, labels)
            axes.set(xlabel="", xlim=(tables["centiles"]["t"].min(), None))
            axes.set_title(names[j][:30] + ("" if group is None else f", {group[:15]}"), size=8, y=1)
            axes.tick_params(labelsize=7)
    for axes in grid[shown * len(groups) :]:
        axes.set_visible(False)
    if below:
        planes.draw_streamlines(parts[1].subplots(), tables["velocities"], tables["points"], labels)
    rest = f"\nthe first {shown} of {len(names)} values" if shown < len(names) else ""
    parts[0].suptitle(heading(tables, labels) + rest, size=9)
    parts[0].supxlabel(labels["time"], size=9)
    return figure


def draw_groups(tables: Tables, labels: Provenance) -> Figure:
    """A column of panels for each group, on the same axes."""
    groups, shown = labels["groups"], tables["centiles"]["coordinate"].nunique()
    extras = [name for name in ("masses", "weights") if not tables[name].empty]
    heights = [2.6] * shown + [1.5] * len(extras)
    columns = min(len(groups), 4)
    bands = -(-len(groups) // columns)
    shared = labels["method"] in ("node", "mmdfit")  # Then one key serves all.
    width = 4.2 if "weights" in extras and not shared else 2.8
    figure, top = canvas(max(8, width * columns), bands * (sum(heights) + 0.4) + 0.6, tables, labels)
    grid = top.subplots(bands * len(heights), columns, squeeze=False, sharex=True, height_ratios=heights * bands)
    stacks = [
        grid[first : first + len(heights), c] for first in range(0, len(grid), len(heights)) for c in range(columns)
    ]
    for stack, group in zip(stacks, groups, strict=False):
        own = of_group(tables, group)
        for j in range(shown):
            stack[j].set_ylabel(labels["values"][j])
            values.draw(stack[j], own, tables, labels, j, heights[j])
            mark_forecast(stack[j], labels, groups.index(group))
        if "masses" in extras and not own["masses"].empty:
            draw_masses(stack[shown], own["masses"], labels["values"])
            stack[shown].set_ylim(0, 1.05 * tables["masses"]["mass"].max())
        if "weights" in extras and not own["weights"].empty:
            draw_weights(stack[-1], own["weights"], labels["values"][0], not shared or group == groups[columns - 1])
            stack[-1].set_ylim(0, 1.05)
        stack[0].set_title(f"{labels['group'][:20]} {group[:30]}")
    for axes in grid[:, 1:].flat:  # Each row of panels has one scale.
        axes.set_ylabel("")
        axes.tick_params(labelleft=False)
    for stack in stacks[len(groups) :]:
        for axes in stack:
            axes.set_visible(False)
    for axes in grid[-1]:
        label_times(axes, labels)
    top.suptitle(heading(tables, labels), size=9)
    return figure


@styled()
def draw(tables: Tables, labels: Provenance) -> Figure:
    tables = dict(tables)  # A folder's would be read again for every panel.
    if len(labels["values"]) > MOST_IN_FULL:
        return draw_overview(tables, labels)
    if "groups" in labels:
        return draw_groups(tables, labels)
    centiles, weights, points = tables["centiles"], tables["weights"], tables["points"]
    shown = centiles["coordinate"].nunique()
    masses, draws, velocities = tables["masses"], tables["draws"], tables["velocities"]
    heights = [3.2 if shown == 1 else 1.9] * shown + [1.6] * (not masses.empty) + [2.2] * (not weights.empty)
    parts = [sum(heights) + 0.8] + [2.5] * (not draws.empty) + [4.2] * (not velocities.empty)
    figure, top = canvas(8, sum(parts), tables, labels)
    rows = [top] if draws.empty else top.subfigures(len(parts), 1, height_ratios=parts)
    grid = rows[0].subplots(len(heights), 1, squeeze=False, sharex=True, height_ratios=heights)
    if not draws.empty:
        planes.draw_contours(rows[1], draws, points, labels)
    if not velocities.empty:
        planes.draw_streamlines(rows[2].subplots(), velocities, points, labels)
    if not masses.empty:
        draw_masses(grid[shown, 0], masses, labels["values"])
    for j, axes in enumerate(grid[:shown, 0]):
        values.draw(axes, tables, tables, labels, j, heights[j])
        mark_forecast(axes, labels)
        axes.set_ylabel(labels["values"][j])
    if not weights.empty:
        draw_weights(grid[-1, 0], weights, labels["values"][0])
    grid[0, 0].set_title(heading(tables, labels))
    label_times(grid[-1, 0], labels)
    return figure
