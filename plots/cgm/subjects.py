"""Who was in a trial and when: the flow of subjects, their baseline, and the periods of follow-up."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..common.files import Tables
from ..common.page import Page
from ..common.tables import listed
from .names import Unit

BOX = {"boxstyle": "round,pad=0.5", "facecolor": "white", "edgecolor": "#555555"}
MOST_ARMS_DRAWN = 4


def has_visits(tables: Tables) -> bool:
    return "visits" in tables and not tables["visits"].empty


def follow_up_text(tables: Tables) -> str:
    """Such as "days 14–27 and 84–90", or "the visit week26 (days 175–181)"."""
    if "periods" not in tables:
        return "the windows that the arms share"
    periods = tables["periods"].drop_duplicates("period")
    if has_visits(tables):
        last = periods.iloc[-1]
        return f"the visit {last['period']} (days {last['first_day']:g}–{last['last_day']:g})"
    used = periods["used"].astype(bool)
    runs = periods[used].groupby((~used).cumsum()[used]).agg(first=("first_day", "min"), last=("last_day", "max"))
    return "days " + listed([f"{first:g}–{last:g}" for first, last in zip(runs["first"], runs["last"], strict=True)])


def losses(rows: pd.DataFrame) -> str:
    lost = rows[rows["subjects"] > 0]
    return "\n".join(f"{n} {stage}" for stage, n in zip(lost["stage"], lost["subjects"], strict=True)) or "none"


def draw_flow(flow: pd.DataFrame) -> Figure:
    before, arms = flow[flow["arm"] == ""], list(flow[flow["arm"] != ""].groupby("arm", sort=False))
    figure = Figure(figsize=(max(6.5, 2.7 * len(arms)), 4.3), layout="constrained")
    axes: Any = figure.subplots()
    axes.set_axis_off()

    def box(x: float, y: float, text: str, above: tuple[float, float] | None = None) -> None:
        axes.text(x, y, text, ha="center", va="center", size=8, bbox=BOX, zorder=2)
        if above:
            middle = above[1] - 0.11
            axes.plot([above[0], above[0], x, x], [above[1], middle, middle, y], color="#555555", lw=0.8, zorder=1)

    box(0.5, 0.95, f"{before['subjects'].iloc[0]} {before['stage'].iloc[0]}")
    box(0.5, 0.77, f"Left out:\n{losses(before.iloc[1:])}", (0.5, 0.95))
    for a, (arm, own) in enumerate(arms):
        x = (a + 0.5) / len(arms)
        box(x, 0.55, f"{own['subjects'].iloc[0]} allocated to {str(arm)[:24]}", (0.5, 0.77))
        box(x, 0.31, f"Not analysed:\n{losses(own.iloc[1:-1])}", (x, 0.55))
        box(x, 0.06, f"{own['subjects'].iloc[-1]} analysed", (x, 0.31))
    axes.set(xlim=(0, 1), ylim=(0, 1))
    return figure


def baseline_table(baseline: pd.DataFrame, unit: Unit) -> pd.DataFrame:
    cells: dict[str, dict[str, str]] = {}
    for row in baseline.to_dict("records"):
        measure, n = row["measure"], row["subjects"]
        name = measure.removeprefix("roster_") if measure.startswith("roster_") else unit.heading(measure)
        if not measure.startswith("roster_"):
            cells.setdefault("Subjects with a baseline", {}).setdefault(row["arm"], str(n))
        if row["category"]:
            name, text = f"{name}: {row['category']}", f"{row['mean'] * n / 100:.0f} ({row['mean']:.0f}%)"
        else:
            text = f"{row['mean']:.1f} ± {row['deviation']:.1f}"
        cells.setdefault(name, {})[row["arm"]] = text.replace(" ± nan", "") if n else ""
    return pd.DataFrame.from_dict(cells, orient="index").rename_axis("Measure").reset_index()


def period_table(periods: pd.DataFrame, name: str) -> pd.DataFrame:
    first = periods.drop_duplicates("period").set_index("period")
    table = pd.DataFrame({"Days": first["first_day"].map("{:g}–".format) + first["last_day"].map("{:g}".format)})
    for arm, own in periods.groupby("arm", sort=False):
        table[f"Subjects, {arm}"] = own.set_index("period")["subjects"]
    table["Used"] = first["used"].map(lambda used: "yes" if used else "no")
    if "shared" in first and first["shared"].notna().all():
        table["Shared"] = first["shared"].map(lambda shared: "yes" if shared else "no")
    return table.rename_axis(name).reset_index()


def add(page: Page, tables: Tables, study: dict[str, Any], unit: Unit) -> None:
    flow = tables["flow"]
    if len(study["arms"]) <= MOST_ARMS_DRAWN:
        page.figure(draw_flow(flow), "flow", "The flow of subjects, from the roster to the analysis of the endpoints.")
    else:
        page.table(flow, "flow")
    if not tables["baseline"].empty:
        page.text("Before day 0, as means ± standard deviations of all allocated subjects who have the measure:")
        page.table(baseline_table(tables["baseline"], unit), "baseline")
    if has_visits(tables):
        page.text("The visits that were named, with the subjects who have enough readings at each:")
    else:
        page.text(
            f"No visits were named, so follow-up is {follow_up_text(tables)}. Two arms share a window if each has "
            f"{study['least_subjects']} subjects in it. A protocol's visits, given by --visit, are better evidence."
        )
    page.table(period_table(tables["periods"], "Visit" if has_visits(tables) else "Window"), "periods")
