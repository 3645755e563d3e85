"""The report of `driftmix cgm forecast`."""

import pandas as pd
from matplotlib.figure import Figure

from ..common.files import Provenance, Tables
from ..common.page import Page
from ..common.style import PALETTE, panels
from .names import Unit

CENTILES = {"p5": "5th", "p25": "25th", "p50": "median", "p75": "75th", "p95": "95th"}


def draw(rows: pd.DataFrame, shown: pd.DataFrame, provenance: Provenance) -> Figure:
    figure, grid = panels(3, 1, width=7, height=1.9, sharex=True, height_ratios=[3, 2, 2])
    centiles, ball, in_range = grid[:, 0]
    windows = pd.RangeIndex(rows["window"].min(), rows["window"].max() + 1)
    ahead = rows.set_index("window").reindex(windows)
    forecast = shown.pivot(index="window", columns="measure", values="forecast").reindex(windows)
    observed = shown.pivot(index="window", columns="measure", values="observed").reindex(windows)
    level = f"{100 * provenance['level']:g}%"
    line = {"color": PALETTE[0], "marker": "_", "markersize": 7}
    for measure, name in CENTILES.items():
        centiles.plot(windows, forecast[measure], label="forecast" if measure == "p50" else None, **line)
        centiles.plot(windows, observed[measure], "ko", markersize=2.5, label="observed" if measure == "p50" else None)
        end = (windows[-1], forecast[measure].iloc[-1])
        centiles.annotate(name, end, (8, 0), textcoords="offset points", va="center", size=7, color=PALETTE[0])
    centiles.set(ylabel=f"centiles of glucose, {provenance['unit']}", title=f"subject {rows['id'].iloc[0][:40]}")
    band = {"color": PALETTE[0], "alpha": 0.25, "width": 0.9, "lw": 0}
    ball.bar(windows, ahead["radius"], label=f"radius, {level}", **band)
    ball.plot(windows, ahead["distance"], "ko", label="observed")
    ball.set(ylabel=f"W2 from the\nforecast, {provenance['unit']}")
    in_range.bar(windows, ahead["upper"] - ahead["lower"], bottom=ahead["lower"], label=f"limits, {level}", **band)
    in_range.plot(windows, ahead["in_70_180"], label="forecast", **line)
    in_range.plot(windows, observed["in_70_180"], "ko", label="observed")
    in_range.set(ylabel="time in range, %", xlabel=f"window of {provenance['window_days']:g} days", ylim=(0, 100))
    in_range.locator_params(axis="x", integer=True)
    for axes in grid[:, 0]:
        axes.legend(loc="center left", bbox_to_anchor=(1.04, 0.5))
    return figure


def build(tables: Tables, provenance: Provenance, individuals: bool = True) -> Page:
    rows, details, synthetic = tables["forecast"].copy(), tables["shown"].copy(), provenance["synthetic"]
    unit = Unit(provenance["unit"])
    rows[["radius", "distance"]] *= unit.factor
    details.loc[details["measure"].isin(CENTILES), ["forecast", "observed"]] *= unit.factor
    page = Page("Forecasts of glucose" + (" in a synthetic cohort" if synthetic else ""))
    page.stamp = "synthetic data" if synthetic else ""
    past = rows.dropna(subset=["distance", "radius"])
    if not past.empty:
        held = (past["distance"] <= past["radius"]).groupby(past["id"]).agg(["mean", "size"]).query("size >= 10")
        least = f" Of the subjects with ten or more, the least covered has {held['mean'].min():.0%}." * (len(held) > 0)
        page.lead(
            f"The balls are calibrated to hold {100 * provenance['level']:g}% of windows. Over {len(past)} past "
            f"windows, their mean radius is {past['radius'].mean():.3g} {unit.name}.{least}"
        )
    page.text(
        "Each window is forecast from its subject's earlier ones. The ball holds the distributions within a "
        "Wasserstein distance, W2, of that forecast. Its radius follows the subject's earlier errors, and is "
        "calibrated on the other subjects."
    )
    if not individuals:
        return page
    for s, (subject, shown) in enumerate(details.groupby("id", sort=False)):
        figure = draw(rows[rows["id"] == subject], shown, provenance)
        page.figure(figure, "forecast" + f"-{s + 1}" * (s > 0), "The last window is still to come.")
    page.section("The next window")
    names = {"in_70_180": "time in range (%)", "radius": f"radius ({unit.name})"}
    page.table(rows[rows["distance"].isna()].drop(columns="distance").round(1).rename(columns=names), "next")
    return page
