"""A fitted model: its centiles or its density over the data, its point masses, weights, contours and streamlines."""

import textwrap
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, DateFormatter, HourLocator
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter
from scipy.ndimage import gaussian_filter

from ..common.files import Provenance, Tables
from ..common.style import PALETTE, styled
from ..common.tables import listed
from . import effects


def draw_centiles(axes: Any, centiles: pd.DataFrame, inches: float) -> None:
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
    label_ends(axes, curves, 0.11 / inches)


def draw_bands(axes: Any, centiles: pd.DataFrame) -> None:
    """Around the median and the outermost curves, as all would overlap."""
    for p, band in centiles.dropna(subset="lower").groupby("p"):
        if p in (centiles["p"].min(), 0.5, centiles["p"].max()):
            axes.fill_between(band["t"], band["lower"], band["upper"], color=PALETTE[int(p == 0.5)], alpha=0.15, lw=0)


def draw_density(axes: Any, densities: pd.DataFrame, whole: pd.DataFrame) -> None:
    """`whole` has those of all groups, which set the view and the shades. A point mass would outshine all else."""
    grid = densities.pivot(index="x", columns="t", values="density")
    peaks = whole.groupby("t")["density"].apply(lambda own: own.nlargest(min(3, len(own) // 8 + 1)).iloc[-1])
    shades = matplotlib.colors.PowerNorm(0.7, 0, peaks.quantile(0.95) or None)
    half = (grid.index[-1] - grid.index[0]) / max(len(grid) - 1, 1) / 2 or 0.5
    times = grid.columns[[0, -1]] + np.array([-0.5, 0.5]) * (grid.shape[1] == 1)
    extent = (*times, grid.index[0] - half, grid.index[-1] + half)
    look = {"cmap": "YlGnBu", "origin": "lower", "aspect": "auto", "interpolation": "nearest"}
    image = axes.imshow(grid.to_numpy(dtype=float), norm=shades, extent=extent, **look)
    axes.set_ylim(whole["x"].min() - half, whole["x"].max() + half)
    axes.set_facecolor(image.cmap(0))
    axes.grid(False)
    if axes.get_subplotspec().is_last_col():
        label = "probability" if densities["discrete"].all() else "density"
        axes.figure.colorbar(image, cax=axes.inset_axes([1.02, 0, 0.025, 1]), label=label, extend="max")


def heading(tables: Tables, labels: Provenance) -> str:
    centiles = tables["centiles"]
    names = listed([f"{100 * p:g}" for p in sorted(centiles["p"].unique())])
    bands = f", with {labels['level']:.0%} bands" if centiles["lower"].notna().any() else ""
    forecast = "; forecast after the dotted line" if "forecast_from" in labels else ""
    given = "\n" + textwrap.fill(f"at {listed(labels['given'])}", 110) if "given" in labels else ""
    shown = "density" if "densities" in tables else f"centiles {names}{bands}"
    return f"{labels['method']}: {shown}{forecast}{given}"


def label_ends(axes: Any, curves: pd.DataFrame, least_gap: float) -> None:
    """Names each curve at the right edge, with the names moved apart where the curves crowd."""
    low, high = axes.get_ylim()
    heights = (curves.iloc[-1].to_numpy() - low) / (high - low)
    steps = least_gap * np.arange(len(heights))
    apart = np.maximum.accumulate(heights - steps) + steps
    apart -= max(min((apart - heights).mean(), apart[0] - least_gap / 2), apart[-1] - 1)
    for p, height in zip(curves.columns, apart, strict=True):
        colour = PALETTE[int(p == 0.5)]
        axes.text(0.965, height, f"{100 * float(p):g}", transform=axes.transAxes, size=7, va="center", color=colour)


def set_view(axes: Any, values: "pd.Series[float]", centiles: pd.DataFrame) -> None:
    """Holds the curves and the rows, but no far row, which would flatten the curves."""
    low, high = centiles["quantile"].min(), centiles["quantile"].max()
    reach = 3 * max(high - low, values.quantile(0.9) - values.quantile(0.1)) or np.inf
    seen = pd.concat([centiles["quantile"], values[values.between(low - reach, high + reach)]])
    margin = (seen.max() - seen.min()) / 20 or 1
    axes.set_ylim(seen.min() - margin, seen.max() + margin)


def draw_masses(axes: Any, masses: pd.DataFrame, names: list[str]) -> None:
    for i, (_, curve) in enumerate(masses.groupby(["coordinate", "value"])):
        label = f" {names[int(curve['coordinate'].iloc[0])]} = {float(curve['value'].iloc[0]):g}"
        axes.plot(curve["t"], curve["mass"], color=PALETTE[i], marker="o" if len(curve) == 1 else None, label=label)
    axes.set(ylabel="point mass", ylim=(0, 1.1 * masses["mass"].max()))
    axes.legend()


def time_label(t: float, labels: Provenance) -> str:
    if labels.get("clock") or labels["dated"]:
        return str(DateFormatter("%H:%M" if labels.get("clock") else "%Y-%m-%d")(t))
    return f"{t:.4g}"


def draw_contours(row: Any, draws: pd.DataFrame, points: pd.DataFrame, labels: Provenance) -> None:
    """The regions that hold 50% and 90% of the first two values, each over the nearest rows, if any are near."""
    times = np.sort(draws["t"].unique())
    ends = [draws[name].quantile([0.001, 0.999]).to_numpy() for name in ("x1", "x2")]
    edges = [np.linspace(low - (high - low) / 20 - 1e-9, high + (high - low) / 20 + 1e-9, 91) for low, high in ends]
    gaps = np.abs(points["t"].to_numpy(dtype=float)[:, None] - times)
    reach = gaps.min(axis=0, initial=np.inf).clip(np.ptp(times) / 20, np.ptp(times) / 8 or np.inf)
    for i, axes in enumerate(row.subplots(1, len(times), sharex=True, sharey=True, squeeze=False)[0]):
        own, near = draws[draws["t"] == times[i]], points[gaps[:, i] <= reach[i]]
        axes.scatter(near["x1"], near["x2"], s=3, color="#666666", alpha=0.25, linewidths=0, rasterized=True)
        density = gaussian_filter(np.histogram2d(own["x1"], own["x2"], edges)[0], 1.3)
        ordered = np.sort(density.ravel())
        levels = np.unique(ordered[np.searchsorted(ordered.cumsum(), ordered.sum() * np.array([0.1, 0.5]))])
        axes.contour(
            *((edge[1:] + edge[:-1]) / 2 for edge in edges), density.T, levels, colors=PALETTE[:2], linewidths=1
        )
        axes.set(title=time_label(times[i], labels), xlim=edges[0][[0, -1]], ylim=edges[1][[0, -1]])
    row.suptitle("regions with 50% and 90% of the mass", size=9)
    row.supxlabel(labels["values"][0], size=9)
    row.supylabel(labels["values"][1], size=9)


def draw_streamlines(axes: Any, velocities: pd.DataFrame, points: pd.DataFrame, labels: Provenance) -> None:
    """The field in the plane of the first two values, over the rows in the colours of their times."""
    across, up = (velocities.pivot(index="x2", columns="x1", values=name).astype(float) for name in ("v1", "v2"))
    x, y = (np.linspace(marks[0], marks[-1], len(marks)) for marks in (across.columns, across.index))
    axes.streamplot(x, y, across.to_numpy(), up.to_numpy(), color="#777777", linewidth=0.6, density=1.4, arrowsize=0.7)
    if not points.empty:
        dots = axes.scatter(points["x1"], points["x2"], c=points["t"], s=5, linewidths=0, rasterized=True, zorder=3)
        axes.figure.colorbar(
            dots, ax=axes, label=labels["time"], format=FuncFormatter(lambda t, _: time_label(t, labels))
        )
    axes.set(xlabel=labels["values"][0], ylabel=labels["values"][1], xlim=x[[0, -1]], ylim=y[[0, -1]])
    axes.set_title("streamlines of the learnt velocity")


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


def label_times(axes: Any, labels: Provenance) -> None:
    axes.set_xlabel(labels["time"])
    if labels.get("clock"):
        axes.xaxis.set(major_locator=HourLocator(range(0, 24, 3)), major_formatter=DateFormatter("%H:%M"))
    elif labels["dated"]:  # Times are days since 1970, as matplotlib counts them.
        locator: Any = AutoDateLocator(minticks=3, maxticks=9 if axes.get_gridspec().ncols == 1 else 5)
        axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))


def draw_value(axes: Any, tables: Tables, whole: Tables, j: int, inches: float) -> None:
    """`whole` has the tables of all groups, which set the view."""
    points, centiles = tables["points"], tables["centiles"]
    faint = min(0.6, 15 / (len(points) + 1) ** 0.5)
    axes.scatter(points["t"], points[f"x{j + 1}"], s=5, color="#666666", alpha=faint, linewidths=0, rasterized=True)
    own = centiles[centiles["coordinate"] == j]
    set_view(axes, whole["points"][f"x{j + 1}"].astype(float), whole["centiles"].query(f"coordinate == {j}"))
    if "densities" in tables:
        draw_density(axes, *(part["densities"].query(f"coordinate == {j}") for part in (tables, whole)))
    else:
        draw_centiles(axes, own, inches)
        draw_bands(axes, own)
    if hidden := (~points[f"x{j + 1}"].between(*axes.get_ylim())).sum():
        axes.text(0.01, 0.97, f"{hidden} far row(s) not shown", transform=axes.transAxes, size=7, va="top")


def canvas(width: float, height: float, tables: Tables, labels: Provenance) -> tuple[Figure, Any]:
    """A figure, and the part of it of that size which is left above any covariates' effects."""
    if "given" not in labels:
        figure = Figure(figsize=(width, height), layout="constrained")
        return figure, figure
    table = tables["effects"]
    below = 0.3 + 2.1 * effects.grid_shape(table)[0]
    figure = Figure(figsize=(width, height + below), layout="constrained")
    parts: Any = figure.subfigures(2, 1, height_ratios=[height, below])
    effects.draw(parts[1], table, labels, {t: time_label(t, labels) for t in table["t"].unique()})
    return figure, parts[0]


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
    whole = {name: tables[name] for name in ("centiles", "points", "densities", *extras) if name in tables}
    for stack, group in zip(stacks, groups, strict=False):
        own = {name: table[table["group"] == group] for name, table in whole.items()}
        for j in range(shown):
            stack[j].set_ylabel(labels["values"][j])
            draw_value(stack[j], own, whole, j, heights[j])
            mark_forecast(stack[j], labels, groups.index(group))
        if "masses" in extras and not own["masses"].empty:
            draw_masses(stack[shown], own["masses"], labels["values"])
            stack[shown].set_ylim(0, 1.05 * whole["masses"]["mass"].max())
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
    top.suptitle(heading(whole, labels), size=9)
    return figure


@styled()
def draw(tables: Tables, labels: Provenance) -> Figure:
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
        draw_contours(rows[1], draws, points, labels)
    if not velocities.empty:
        draw_streamlines(rows[2].subplots(), velocities, points, labels)
    if not masses.empty:
        draw_masses(grid[shown, 0], masses, labels["values"])
    for j, axes in enumerate(grid[:shown, 0]):
        draw_value(axes, tables, tables, j, heights[j])
        mark_forecast(axes, labels)
        axes.set_ylabel(labels["values"][j])
    if not weights.empty:
        draw_weights(grid[-1, 0], weights, labels["values"][0])
    rest = f" (the first {shown} of {len(labels['values'])} values)" if shown < len(labels["values"]) else ""
    grid[0, 0].set_title(heading(tables, labels) + rest)
    label_times(grid[-1, 0], labels)
    return figure
