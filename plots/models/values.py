"""One value's panel: its centiles, density or probabilities, over its rows and under any subjects' tracks."""

from typing import Any

import matplotlib
import numpy as np
import pandas as pd

from ..common.files import Provenance, Tables
from ..common.style import PALETTE, plain_log

TRACK_COLOURS = ["#000000", "#009E73", "#CC79A7", "#E69F00", "#882255", "#332288"]


def draw_centiles(axes: Any, centiles: pd.DataFrame) -> None:
    """They are faint where nothing was observed."""
    for p, curve in centiles.groupby("p"):
        distance = abs(curve["p"].iloc[0] - 0.5)
        look = {
            "color": PALETTE[int(p == 0.5)],
            "linewidth": 1.8 - 2 * distance,
            "linestyle": "--" if distance > 0.45 else "-",
            "marker": "_" if len(curve) == 1 else None,
            "markersize": 30,
        }
        is_seen = curve["seen"] > 0
        axes.plot(curve["t"], curve["quantile"].where(is_seen), **look)
        if not is_seen.all():
            joins_unseen = (~is_seen).rolling(3, center=True, min_periods=1).max() > 0
            axes.plot(curve["t"], curve["quantile"].where(joins_unseen), alpha=0.25, **look)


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


def label_ends(axes: Any, centiles: pd.DataFrame, least_gap: float) -> None:
    """Names each curve at the right edge, with the names moved apart where the curves crowd."""
    last = centiles[centiles["t"] == centiles["t"].max()]
    scale = axes.yaxis.get_transform()
    low, high = scale.transform(axes.get_ylim())
    heights = ((scale.transform(last["quantile"].to_numpy(dtype=float)) - low) / (high - low)).clip(0, 1)
    steps = least_gap * np.arange(len(heights))
    apart = np.maximum.accumulate(heights - steps) + steps
    apart -= max(min((apart - heights).mean(), apart[0] - least_gap / 2), apart[-1] - 1)
    for p, height in zip(last["p"], apart, strict=True):
        colour = PALETTE[int(p == 0.5)]
        axes.text(0.965, height, f"{100 * p:g}", transform=axes.transAxes, size=7, va="center", color=colour)


def set_view(axes: Any, tables: Tables, name: str, is_log: bool) -> None:
    """Holds the curves, the tracks and the rows, but no far row, which would flatten the curves."""
    tracks = [tables["tracks"][column] for column in ("x", "lower", "upper") if "tracks" in tables]
    curves, rows = pd.concat([tables["centiles"]["quantile"], *tracks]).astype(float), tables["dots"]["x"].astype(float)
    if is_log:
        if not (tables["centiles"]["quantile"] > 0).any():
            raise ValueError(f"a log axis needs values above zero, and no centile of '{name}' is")
        curves, rows = (own[own > 0].transform(np.log) for own in (curves, rows))
    low, high = curves.min(), curves.max()
    reach = 3 * max(high - low, rows.quantile(0.9) - rows.quantile(0.1)) or np.inf
    seen = pd.concat([curves, rows[rows.between(low - reach, high + reach)]])
    ends = np.array([seen.min(), seen.max()]) + np.array([-1, 1]) * ((seen.max() - seen.min()) / 20 or 1)
    axes.set_ylim(np.exp(ends) if is_log else ends)
    if is_log:
        plain_log(axes, "y")


def draw_dots(axes: Any, dots: pd.DataFrame) -> None:
    """A censored row is a triangle at its limit, which points to where its value lies."""
    faint = min(0.6, 15 / (len(dots) + 1) ** 0.5)
    for side, marker, size, colour in ((0, "o", 5, "#666666"), (-1, "v", 12, PALETTE[2]), (1, "^", 12, PALETTE[2])):
        if len(own := dots[dots["side"] == side]) > 0 or side == 0:
            axes.scatter(own["t"], own["x"], size, colour, marker=marker, alpha=faint, linewidths=0, rasterized=True)
    if hidden := (~dots["x"].between(*axes.get_ylim())).sum():
        which = "row(s) off the log axis" if axes.get_yscale() == "log" else "far row(s) not shown"
        axes.text(0.01, 0.97, f"{hidden} {which}", transform=axes.transAxes, size=7, va="top")


def draw_probabilities(axes: Any, tables: Tables, whole: Tables, name: str) -> None:
    """The dots are the shares of the rows in windows of time."""
    for i, value in enumerate(np.unique(whole["probabilities"]["value"].astype(float))):
        curve, seen = (own[own["value"].astype(float) == value] for own in (tables["probabilities"], tables["shares"]))
        marker = "_" if len(curve) == 1 else None
        axes.plot(curve["t"], curve["mass"], color=PALETTE[i % len(PALETTE)], marker=marker, ms=30, label=f"{value:g}")
        axes.plot(seen["t"], seen["mass"], "o", color=PALETTE[i % len(PALETTE)], alpha=0.6, markeredgewidth=0)
    axes.set_ylim(0, 1.15)
    axes.set_yticks(np.linspace(0, 1, 5))
    axes.legend(title=f"probability that {name} is", fontsize=7, title_fontsize=7, ncols=4, loc="upper center")


def draw_tracks(axes: Any, tracks: pd.DataFrame, subjects: list[str]) -> None:
    """Each visit after the first has the interval that the earlier ones gave it. A fan or open marks are to come."""
    for subject, track in tracks.groupby("subject"):
        colour = TRACK_COLOURS[subjects.index(str(subject))]
        past, coming = track.dropna(subset="x"), track[track["x"].isna()]
        axes.plot(past["t"], past["x"], "o-", color=colour, linewidth=1, zorder=4, label=f" {str(subject)[:20]}")
        axes.vlines(past["t"][1:], past["lower"][1:], past["upper"][1:], color=colour, alpha=0.3, linewidth=1)
        if len(coming) > 4:
            axes.fill_between(coming["t"], coming["lower"], coming["upper"], color=colour, alpha=0.18, lw=0, zorder=3)
            axes.plot(coming["t"], coming["median"], ":", color=colour, zorder=4)
        else:
            axes.vlines(coming["t"], coming["lower"], coming["upper"], color=colour, linewidth=2, zorder=4)
            axes.plot(coming["t"], coming["median"], "o", color=colour, markerfacecolor="white", zorder=5)


def draw(axes: Any, tables: Tables, whole: Tables, labels: Provenance, j: int, inches: float | None) -> None:
    """`whole` has the tables of all groups, which set the view. A panel too small for names has no `inches`."""
    subjects = list(whole["tracks"]["subject"].astype(str).unique()) if "tracks" in whole else []
    tables, whole = (
        {name: table[table["coordinate"] == j] for name, table in part.items() if "coordinate" in table}
        for part in (tables, whole)
    )
    if not tables["probabilities"].empty:
        return draw_probabilities(axes, tables, whole, labels["values"][j])
    set_view(axes, whole, labels["values"][j], labels["log"])
    if tables["densities"].empty:
        draw_centiles(axes, tables["centiles"])
        draw_bands(axes, tables["centiles"])
        if inches:
            label_ends(axes, tables["centiles"], 0.11 / inches)
    else:
        draw_density(axes, tables["densities"], whole["densities"])
    draw_dots(axes, tables["dots"])
    if subjects and not tables["tracks"].empty:
        draw_tracks(axes, tables["tracks"], subjects)
        if len(subjects) > 1 and j == 0:
            axes.legend(title=labels["subject"], fontsize=7, title_fontsize=7, frameon=True)
