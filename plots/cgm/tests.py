"""The part of a trial's report that compares whole distributions and the mixture's weights."""

import math
from typing import Any

import pandas as pd

from ..common.files import Tables
from ..common.page import Page
from ..common.tables import listed, p_clause, p_text
from .names import Unit
from .outcomes import interval

CONTRASTS = {
    "change": "Change from baseline",
    "change in metrics": "Change from baseline",
    "change in shape": "Change in shape",
    "baseline": "At baseline",
    "follow-up": "In follow-up",
}


def described(rows: pd.DataFrame, unit: Unit) -> dict[str, Any]:
    """The columns that say what each row compares."""
    columns = {"Analysis": rows["analysis"], "Contrast": rows["contrast"].map(CONTRASTS)}
    if rows["arm"].nunique() > 1:
        columns["Arm"] = rows["arm"]
    return columns | {"Measure": rows["measure"].map(unit.heading)}


def window_runs(numbers: object) -> str:
    """Such as "1–4, 9" for "1 2 3 4 9"."""
    runs: list[list[int]] = []
    for number in (int(float(word)) for word in str(numbers).split()):
        if runs and runs[-1][-1] == number - 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def add_distribution_test(page: Page, test: pd.DataFrame) -> None:
    if test.empty:
        return
    p, windows = test["p"].iloc[0], test.iloc[1:]
    days = [f"{day:g}" for day in windows[windows["p_adjusted"] <= 0.05]["t"]]
    when = f"those about day {listed(days)} differ" if days else "no single window differs"
    page.text(
        "In the windows that the arms share, the whole distributions of glucose "
        f"{'differ' if p <= 0.05 else 'show no clear difference'} ({p_clause(p)}). Allowing for the number of windows, "
        f"{when}. This test of the MMD does not adjust for baseline and so misses small effects."
    )


def add_curve_test(page: Page, test: pd.DataFrame, unit: Unit) -> None:
    page.text(
        "The paper's authors later compared subjects' whole curves of weights, by an MMD between curves. Here the p of "
        "each single weight is adjusted for the other weights."
    )
    table = pd.DataFrame(described(test, unit) | {"p": test["p_adjusted"].map(p_text)})
    keys = [name for name in table if name not in ("Measure", "p")]
    wide = table.pivot_table(index=keys, columns="Measure", values="p", aggfunc="first", sort=False)
    page.table(wide.reset_index(), "curve-test")


def add_days(page: Page, effects: pd.DataFrame) -> None:
    shapes = effects[effects["contrast"] == "change in shape"].dropna(subset="p")
    for row in shapes.drop_duplicates("arm").to_dict("records"):
        verdict = "differs" if row["p_joint"] <= 0.05 else "shows no clear difference"
        page.text(
            f"The change in shape of the day, such as when glucose peaks, {verdict} between {row['arm']} and "
            f"{row['reference']} ({p_clause(row['p_joint'])})."
        )


def add_recovery(page: Page, effects: pd.DataFrame, truth: float) -> None:
    row = effects[effects["measure"] == "log_mean"].iloc[0]
    if math.isnan(row["p"]):
        return
    found, low, high = (math.exp(row[name]) for name in ("difference", "lower", "upper"))
    columns = ["true ratio of glucose", "estimate", "lower", "upper", "inside the limits"]
    page.text("The generated effect, and what the analysis recovers:")
    page.table(pd.DataFrame([[truth, found, low, high, low <= truth <= high]], columns=columns), "recovery")


def add(page: Page, tables: Tables, study: dict[str, Any], unit: Unit) -> None:
    effects = tables["effects"]
    if effects["p"].isna().all():
        return
    page.section("Distributions and weights")
    page.text(
        "Each window's glucose is a mixture of shared Gaussians, whose weights are numbered from the lowest glucose "
        "up. In the daily analysis, those are kinds of day."
    )
    add_days(page, effects)
    if "curve_test" in tables:
        add_distribution_test(page, tables["distribution_test"])
        add_curve_test(page, tables["curve_test"], unit)
    page.text(
        "The next table asks two questions of each measure. Is the arm's mean over the windows different from the "
        "reference's? That has an interval, from resampling subjects, and its own p. Do the arms differ in any window, "
        "in either direction? That is a permutation test, which can miss a steady small difference that the first "
        "finds."
    )
    columns = described(effects, unit)
    columns["Mean difference (95% interval)"] = [interval(row, "difference") for row in effects.to_dict("records")]
    if "p_difference" in effects:
        columns["p: mean difference"] = effects["p_difference"].map(p_text)
    columns["p: any window"] = effects["p"].map(p_text)
    columns["p: any window and measure"] = effects["p_joint"].map(p_text)
    if "windows" in effects:
        columns["Windows"] = effects["windows"].fillna("").map(window_runs)
    columns["Subjects"] = effects["subjects"].astype(str) + " and " + effects["reference_subjects"].astype(str)
    page.table(pd.DataFrame(columns), "effects")
    if "synthetic" in study:
        add_recovery(page, effects, study["synthetic"]["ratio"])
