"""The opening of a trial's report: its conclusion, its endpoints, and how far they can be trusted."""

import math
from collections.abc import Hashable
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..common.files import Tables
from ..common.page import Page
from ..common.style import PALETTE, plain_log
from ..common.tables import listed, p_clause, p_text
from .names import EPISODES, SHARES, Unit
from .profiles import CAPTION, by_arm
from .subjects import follow_up_text, has_visits

PRIMARY = "in_70_180"
Row = dict[Hashable, Any]


def digits_for(row: Row) -> int:
    """Enough for two figures of the interval's width."""
    width = row["upper"] - row["lower"]
    return min(max(1 - math.floor(math.log10(width)), 1), 4) if width > 0 else 1


def interval(row: Row, estimate: str = "estimate") -> str:
    if math.isnan(row[estimate]):
        return "cannot be estimated"
    form = ".2f" if row.get("measure") == "rate ratio" else f"+.{digits_for(row)}f"
    return f"{row[estimate]:{form}} ({row['lower']:{form}} to {row['upper']:{form}})".replace("-", "−")


def conclusion(effects: pd.DataFrame, unit: Unit, when: str) -> str:
    """For one arm, from its adjusted effects."""
    rows = {row["endpoint"]: row for row in effects.to_dict("records")}
    row, lows, below = rows[PRIMARY], rows["hypo_1"], rows["below_70"]
    if math.isnan(row["p"]):
        return f"The {row['arm']} arm has too few subjects to be compared with {row['reference']}."
    target, size = unit.label(PRIMARY).split(", ")[1], abs(row["estimate"])
    figures = f"95% interval {row['lower']:+.1f} to {row['upper']:+.1f}, {p_clause(row['p'])}".replace("-", "−")
    direction = "more" if row["estimate"] > 0 else "less"
    if row["p"] < 0.05:
        text = f"The {row['arm']} arm spent {direction} time in range ({target}) than {row['reference']}: "
        text += f"{size:.1f} percentage points, or {size * 14.4:.0f} minutes a day ({figures})."
    else:
        text = f"Time in range ({target}) did not differ clearly between {row['arm']} and {row['reference']}: "
        text += f"{row['arm']} had {size:.1f} percentage points {direction} ({figures})."
    if not math.isnan(below["p"]):
        change = (
            "showed no clear difference"
            if below["p"] >= 0.05
            else "was higher"
            if below["estimate"] > 0
            else "was lower"
        )
        text += f" {unit.label('below_70')} {change}, at {interval(below)} points."
    if not math.isnan(lows["p"]):
        text += f" Low episodes came at {interval(lows)} times the rate."
    return text + f" This rests on {row['subjects']} and {row['reference_subjects']} subjects, in {when}."


def in_other_windows(tables: Tables, arm: object) -> str:
    """The primary effect over the other choice of windows, where that matters. Older folders lead with shared ones."""
    words = {"shared windows": "In the windows that the arms share", "all windows": "Over all windows"}
    rows = tables["adjusted"].query("endpoint == @PRIMARY")
    rows = rows[(rows["arm"] == arm) & rows["p"].notna()].set_index("population")
    for population in words.keys() & set(rows.index):
        row: Row = rows.loc[population].to_dict()
        if row["estimate"] != rows["estimate"].get("all"):
            return (
                f" {words[population]}, the difference in time in range is {interval(row)} points "
                f"({p_clause(row['p'])}), in {row['subjects']} and {row['reference_subjects']} subjects."
            )
    return ""


def add_other_outcomes(page: Page, outcomes: pd.DataFrame, covariates: list[str]) -> None:
    if outcomes.empty:
        return
    page.section("Other outcomes")
    page.text(
        f"Each is adjusted for {listed(['its baseline value, where one is named', *covariates])}. It is over all "
        "subjects of the roster who have those, with readings or without. The means are not adjusted."
    )
    rows = [
        [row["outcome"], row["baseline"], row["visit"], f"{row['arm']} − {row['reference']}", interval(row)]
        + [p_text(row["p"]), f"{row['arm_mean']:.4g} and {row['reference_mean']:.4g}"]
        + [f"{row['subjects']} and {row['reference_subjects']}"]
        for row in outcomes.to_dict("records")
    ]
    columns = ["Outcome", "Baseline", "Visit", "Arms", "Effect (95% interval)", "p", "Means", "Subjects"]
    page.table(pd.DataFrame(rows, columns=columns), "outcomes")


def forest(effects: pd.DataFrame, unit: Unit) -> Figure:
    """A panel for each kind of scale."""
    parts = {
        "difference, percentage points of time": list(SHARES),
        f"difference, {unit.name}": ["mean", "mage", "modd"],
        "difference, points": ["cv", "gri", "lbgi", "hbgi"],
        "ratio of rates": list(EPISODES),
    }
    parts = {scale: [code for code in codes if code in set(effects["endpoint"])] for scale, codes in parts.items()}
    arms = list(effects["arm"].unique())
    heights = [len(codes) + 0.3 for codes in parts.values()]
    figure = Figure(figsize=(6.2, 2.2 + sum(heights) * (0.13 + 0.09 * len(arms))), layout="constrained")
    for axes, (scale, codes) in zip(figure.subplots(len(parts), 1, height_ratios=heights), parts.items(), strict=True):
        for a, arm in enumerate(arms):
            rows = effects[effects["arm"] == arm].set_index("endpoint").loc[codes]
            places = [i + 0.6 * ((a + 0.5) / len(arms) - 0.5) for i in range(len(codes))]
            colour = PALETTE[(a + 1) % len(PALETTE)]
            axes.hlines(places, rows["lower"], rows["upper"], color=colour)
            axes.plot(rows["estimate"], places, "s", color=colour, markersize=4.5, label=f" {arm[:30]}")
        axes.axvline(1 if "ratio" in scale else 0, color="#555555", linewidth=0.8)
        axes.set_yticks(range(len(codes)), map(unit.label, codes))
        axes.locator_params(axis="x", nbins=6)
        axes.set(xlabel=scale, ylim=(len(codes) - 0.4, -0.6))
    plain_log(axes, "x")
    figure.axes[0].set_title(f"{listed([arm[:20] for arm in arms])} against {effects['reference'].iloc[0][:20]}")
    if len(arms) > 1:
        figure.axes[0].legend()
    return figure


def endpoint_table(effects: pd.DataFrame, unit: Unit) -> pd.DataFrame:
    rows = []
    for row in effects.to_dict("records"):
        rate = row["measure"] == "rate ratio"
        means = (
            f"{row[name] * (7 if rate else 1):.{2 if rate else 1}f}".replace("nan", "")
            for name in ("arm_mean", "reference_mean")
        )
        rows.append([unit.heading(row["endpoint"]), "ratio " * rate + interval(row), p_text(row["p"]), *means])
    names = [f"Mean, {effects[role].iloc[0]}" for role in ("arm", "reference")]
    return pd.DataFrame(rows, columns=["Endpoint", "Effect (95% interval)", "p", *names])


def visit_table(visits: pd.DataFrame, unit: Unit) -> pd.DataFrame:
    columns = {"Endpoint": [*map(unit.heading, visits["endpoint"].unique()), "Subjects"]}
    for visit, own in visits.groupby("visit", sort=False):
        rows = own.to_dict("records")
        columns[str(visit)] = [*map(interval, rows), f"{rows[0]['subjects']} and {rows[0]['reference_subjects']}"]
    return pd.DataFrame(columns)


def add_opening(page: Page, tables: Tables, study: dict[str, Any], unit: Unit) -> None:
    effects = tables["adjusted"][tables["adjusted"]["population"] == "all"]
    when = follow_up_text(tables)
    if effects["p"].isna().all():
        page.lead(f"No arms are compared: that needs two with {study['least_subjects']} subjects each in some window.")
    else:
        for arm, own in effects.groupby("arm", sort=False):
            page.lead(conclusion(own, unit, when) + in_other_windows(tables, arm))
        adjusted_for = ["its baseline value"] * (study["analyses"]["univariate"]["origin"] == 0) + study["covariates"]
        how = f"Each is adjusted for {listed(adjusted_for)}." if adjusted_for else "There is no baseline to adjust for."
        caption = (
            f"Effects in the analysed subjects in {when}, with 95% intervals. {how} None is adjusted for the number "
            "of endpoints."
        )
        page.figure(forest(effects, unit), "forest", caption)
    if (tables["agp"]["readings"] > 0).any():
        covered = f" Follow-up is {when}. Each panel has every subject with readings then, whether analysed or not."
        page.figure(by_arm(tables["agp"], study["arms"], unit), "agp", CAPTION + covered)


def add_endpoints(page: Page, tables: Tables, unit: Unit) -> None:
    adjusted = tables["adjusted"]
    if adjusted["p"].isna().all():
        return
    page.section("Endpoints")
    model = "a mixed model for repeated measures over all visits" if has_visits(tables) else "a linear regression"
    page.text(
        f"Follow-up is {follow_up_text(tables)}. Differences come from {model}, and ratios from a Poisson regression "
        "that allows for dispersion. The means beside them are those of the analysed subjects who have readings then, "
        "and are not adjusted. Night is 00:00 to 05:59."
    )
    for a, (arm, own) in enumerate(adjusted.groupby("arm", sort=False)):
        page.table(endpoint_table(own[own["population"] == "all"], unit), "endpoints" + f"-{a + 1}" * (a > 0))
        worn = own[(own["population"] == "reliable") & (own["endpoint"] == PRIMARY)].to_dict("records")[0]
        page.text(
            f"{worn['subjects']} subjects of {arm} and {worn['reference_subjects']} of {worn['reference']} meet the "
            "wear rule in follow-up, with readings for 70% of 14 consecutive days. Among them the effect on time in "
            f"range {'' if math.isnan(worn['p']) else 'is '}{interval(worn)}."
        )
        if has_visits(tables):
            page.text(f"The same model gives the differences of {arm} at every visit:")
            visits = tables["visits"]
            page.table(visit_table(visits[visits["arm"] == arm], unit), "visits" + f"-{a + 1}" * (a > 0))
    add_sensitivity(page, tables["sensitivity"])


def tipping_point(rows: pd.DataFrame) -> str:
    """The shift at which the interval crosses zero, as it moves in a straight line."""
    first, last = rows.iloc[0], rows.iloc[-1]
    slope = (last["estimate"] - first["estimate"]) / last["shift"]
    shifts = [-first[end] / slope for end in ("lower", "upper") if abs(slope) > 1e-9 and 0 < -first[end] / slope <= 100]
    return f"at {min(shifts):.1f} points" if shifts else "never"


def add_sensitivity(page: Page, sensitivity: pd.DataFrame) -> None:
    if sensitivity.empty:
        return
    page.section("If missing windows were worse")
    for a, (arm, own) in enumerate(sensitivity.groupby("arm", sort=False)):
        first = own.iloc[0]
        page.text(
            f"Of the follow-up windows, {first['missing']:.0%} are missing in {arm} and "
            f"{first['reference_missing']:.0%} in {first['reference']}. The table gives the effect on time in range if "
            "that was lower in the missing windows than the observed ones suggest, and the shift at which the verdict "
            "at the 5% level would change."
        )
        names = {"arm": f"Worse in {arm}", "reference": f"Worse in {first['reference']}", "both": "Worse in both"}
        columns = {"Lower by": [f"{shift:g} points" for shift in own["shift"].unique()] + ["Verdict changes"]}
        for worse_in, rows in own.groupby("worse_in", sort=False):
            columns[names[str(worse_in)]] = [*map(interval, rows.to_dict("records")), tipping_point(rows)]
        page.table(pd.DataFrame(columns), "sensitivity" + f"-{a + 1}" * (a > 0))
