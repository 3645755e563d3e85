"""Each covariate's effect on the medians, with its band."""

from typing import Any

import numpy as np
import pandas as pd

from ..common.files import Provenance
from ..common.style import PALETTE

COLUMNS = 3
MOST_NAMED_LEVELS = 12


def grid_shape(effects: pd.DataFrame) -> tuple[int, int]:
    panels = effects["covariate"].nunique() * effects["coordinate"].nunique()
    return -(-panels // COLUMNS), min(panels, COLUMNS)


def draw_number(axes: Any, curves: list[tuple[str, pd.DataFrame]]) -> None:
    for i, (label, curve) in enumerate(curves):
        colour = PALETTE[i % len(PALETTE)]
        axes.plot(curve["x"], curve["median"], color=colour, label=label)
        axes.fill_between(curve["x"], curve["lower"], curve["upper"], color=colour, alpha=0.15, lw=0)


def draw_levels(axes: Any, curves: list[tuple[str, pd.DataFrame]], rows: pd.DataFrame) -> None:
    """Many levels are sorted by their medians, and not named."""
    levels = rows.groupby("x").agg(name=("level", "first"), median=("median", "mean"))
    many = len(levels) > MOST_NAMED_LEVELS
    levels = levels.sort_values("median") if many else levels
    for i, (label, curve) in enumerate(curves):
        places = levels.index.get_indexer(pd.Index(curve["x"])) + 0.6 * ((i + 0.5) / len(curves) - 0.5)
        reach = [(curve["median"] - curve["lower"]).clip(0), (curve["upper"] - curve["median"]).clip(0)]
        colour = PALETTE[i % len(PALETTE)]
        axes.errorbar(places, curve["median"], reach, fmt="o", ms=1.5 if many else 3, lw=0.8, color=colour, label=label)
    names = [] if many else [str(name)[:12] for name in levels["name"]]
    tilted = sum(map(len, names)) > 26
    axes.set_xticks(np.arange(len(names)), names, size=7, rotation=35 * tilted, ha="right" if tilted else "center")


def draw(part: Any, effects: pd.DataFrame, labels: Provenance, times: dict[float, str]) -> None:
    """A curve for each group, or else for each time. `times` has their names."""
    grid = part.subplots(*grid_shape(effects), squeeze=False).ravel()
    panels = list(effects.groupby(["coordinate", "covariate"], sort=False))
    for axes, (_, rows) in zip(grid, panels, strict=False):
        if "groups" in labels:
            curves = [(str(name)[:20], own) for name, own in rows.groupby("group", sort=False)]
        else:
            curves = [(times[own["t"].iloc[0]], own) for _, own in rows.groupby("t")]
        if rows["level"].fillna("").eq("").all():
            draw_number(axes, curves)
        else:
            draw_levels(axes, curves, rows)
        value = labels["values"][int(rows["coordinate"].iloc[0])]
        middle = "mean" if value in labels["discrete"] else "median"
        axes.set(xlabel=str(rows["covariate"].iloc[0]), ylabel=f"{middle} {value}")
    for axes in grid[len(panels) :]:
        axes.set_visible(False)
    grid[0].legend(title=labels.get("group", labels["time"]), fontsize=7, title_fontsize=7, frameon=True)
    when = ", halfway through the times" if "groups" in labels else ""
    bands = f", with {labels['level']:.0%} bands" if labels["level"] else ""
    part.suptitle(f"as each covariate changes{when}{bands}", size=9)
