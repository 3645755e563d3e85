"""The plane of a model's first two values."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import FuncFormatter
from scipy.ndimage import gaussian_filter

from ..common.files import Provenance
from ..common.style import PALETTE
from .times import time_label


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
