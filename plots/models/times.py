"""The axis of time, which may hold dates or times of day."""

from typing import Any

from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, DateFormatter, HourLocator

from ..common.files import Provenance


def time_label(t: float, labels: Provenance) -> str:
    if labels.get("clock") or labels["dated"]:
        return str(DateFormatter("%H:%M" if labels.get("clock") else "%Y-%m-%d")(t))
    return f"{t:.4g}"


def label_times(axes: Any, labels: Provenance) -> None:
    axes.set_xlabel(labels["time"])
    if labels.get("clock"):
        axes.xaxis.set(major_locator=HourLocator(range(0, 24, 3)), major_formatter=DateFormatter("%H:%M"))
    elif labels["dated"]:  # Times are days since 1970, as matplotlib counts them.
        locator: Any = AutoDateLocator(minticks=3, maxticks=9 if axes.get_gridspec().ncols == 1 else 5)
        axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
