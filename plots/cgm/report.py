"""The report of `driftmix cgm study`."""

from typing import Any

import pandas as pd

from ..common.files import Provenance, Tables
from ..common.page import Page
from . import figures, outcomes, responders, subjects, tests
from .findings import Evidence
from .names import Unit

TABLES = ["components", "window_metrics", "curves", "arm_curves", "effects", "densities", "surfaces", "traces"]
TABLES += ["fit_quality", "accounting", "metrics"]
LATER_TABLES = ["adjusted", "sensitivity", "agp", "curve_test", "distribution_test", "flow", "baseline", "periods"]
LATER_TABLES += ["visits", "responders", "outcomes", "kinds_of_day", "day_curves"]  # Older folders lack some.
JDRF_SUBJECTS = 451
CAPTIONS = {
    "univariate": "Readings; the first and last densities, with 95% bands from resampling days",
    "bivariate": "The first and last densities of glucose and its rate",
    "daily": "The days of the first and the last window",
}
TERMS = ["mean_glucose", "var_glucose", "mean_rate", "var_rate", "cov_glucose_rate"]
PUBLISHED = pd.DataFrame(  # Table 1 of arXiv 2505.08698.
    [
        ["univariate", 1, 97.81, 537.72, None, None, None],
        ["univariate", 2, 167.84, 501.04, None, None, None],
        ["univariate", 3, 259.37, 1737.04, None, None, None],
        ["bivariate", 1, 97.81, 537.75, 0.58, 124.26, -27.01],
        ["bivariate", 2, 167.66, 501.01, 0.21, 63.62, 1.41],
        ["bivariate", 3, 258.87, 1737.04, -0.059, 208.75, -18.21],
    ],
    columns=["analysis", "component", *TERMS],
)


def of_analysis(tables: Tables, name: str) -> Tables:
    return {key: table[table["analysis"] == name] if "analysis" in table else table for key, table in tables.items()}


def count_subjects(tables: Tables) -> pd.DataFrame:
    windows = of_analysis(tables, "univariate")["window_metrics"]
    counts = {
        "with a window": windows.groupby("arm")["id"].nunique(),
        "with a baseline": windows[windows["window"] == 0].groupby("arm")["id"].nunique(),
        "with follow-up": windows[windows["window"] > 0].groupby("arm")["id"].nunique(),
    }
    return pd.DataFrame(counts).fillna(0).astype(int)


def add_warnings(page: Page, tables: Tables, study: dict[str, Any]) -> None:
    if "synthetic" in study:
        page.text("SYNTHETIC DATA: every reading was generated. Nothing here describes real people.", warning=True)
    followed, total = count_subjects(tables)["with follow-up"].sum(), study["subjects"]
    if followed < 0.8 * total:
        page.text(
            f"Only {followed} of {total} subjects have a usable window after the baseline. Every result about change "
            "rests on them alone, and they need not represent the trial.",
            warning=True,
        )


def add_subjects(page: Page, tables: Tables, study: dict[str, Any], unit: Unit) -> None:
    page.section("Subjects")
    if study["jdrf"]:
        page.text(
            "Data: the JDRF Continuous Glucose Monitoring Study Group (NEJM 2008; 359:1464), released by the Jaeb "
            "Center for Health Research. Neither has reviewed this analysis."
        )
    page.text(
        f"Follow-up ends at day {study['end_day']:g}, and a window needs {study['min_hours']:g} hours of readings."
    )
    page.table(count_subjects(tables).reset_index(), "subjects")
    if "flow" in tables:
        subjects.add(page, tables, study, unit)


def component_table(components: pd.DataFrame, name: str, unit: Unit) -> pd.DataFrame:
    published = PUBLISHED[PUBLISHED["analysis"] == name]
    rows = pd.concat([components.assign(source="this study"), published.assign(source="the paper")], ignore_index=True)
    terms = rows[TERMS].astype(float)
    digits = 1 if unit.factor == 1 else 2
    columns = {
        f"Mean glucose ({unit.name})": (terms["mean_glucose"] * unit.factor).round(digits),
        "Its deviation": (terms["var_glucose"] ** 0.5 * unit.factor).round(digits),
    }
    if name == "bivariate":
        columns["Mean rate"] = (terms["mean_rate"] * unit.factor).round(digits + 1)
        columns["Deviation of the rate"] = (terms["var_rate"] ** 0.5 * unit.factor).round(digits)
        columns["Correlation"] = (terms["cov_glucose_rate"] / (terms["var_glucose"] * terms["var_rate"]) ** 0.5).round(
            2
        )
    table = pd.DataFrame({"Component": rows["component"], "Source": rows["source"]} | columns)
    return table.sort_values("Component", kind="stable")


def weight_table(windows: pd.DataFrame, unit: Unit) -> pd.DataFrame:
    """A row for each weight, and a column for each period and arm."""
    codes = list(figures.weight_columns(windows))
    periods = windows.assign(period=windows["window"].map(lambda number: "all later windows" if number else "baseline"))
    columns = {"Measure": [*map(unit.heading, codes), "Subjects"]}
    for (period, arm), rows in periods.groupby(["period", "arm"]):
        means = rows.groupby("id")[codes].mean()
        cells = [f"{means[code].mean():.2f}" for code in codes]
        columns[f"{arm}, {period}"] = [*cells, str(len(means))]
    return pd.DataFrame(columns)


def add_analysis(page: Page, tables: Tables, study: dict[str, Any], name: str, individuals: bool) -> None:
    own = study["analyses"][name]
    page.section(f"{name.capitalize()} analysis")
    page.text(f"{own['windows']} windows of {own['window_days']:g} days. The components were {own['components']}.")
    unit = Unit(study.get("unit", "mg/dL"))
    if name == "daily":
        caption = "The mean curve of each kind of day. Those are the components."
        page.figure(figures.kinds_of_day(tables["kinds_of_day"], unit), "kinds-of-day", caption)
    else:
        page.table(component_table(tables["components"], name, unit), f"components-{name}")
    if name == "bivariate":
        page.text(f"The rate is in {unit.name} per 5 minutes. The paper does not state its unit.")
    shown = list(tables["day_curves" if name == "daily" else "densities"]["id"].unique())
    if individuals and shown:
        caption = f"{CAPTIONS[name]}; each window's weights (dots), and the neural ODE's curves, dotted in gaps."
        bands = " Their bands are 95% intervals for each window's weights." * ("responders" in tables)
        page.figure(figures.subjects(tables, shown, name, unit), f"subjects-{name}", caption + bands)
    thin = f"Subjects' curves (thin; at most {figures.MOST_CURVES} an arm). " * individuals
    page.figure(
        figures.arms(tables, study["arms"], study["least_subjects"], individuals),
        f"arms-{name}",
        f"{thin}Mean weights by arm (thick) with two standard errors, in all subjects who have each window, and how "
        "many those are. Z is the change in a subject's curve since the first window. Its quantiles take in the noise "
        "of both windows.",
    )
    if name == "daily":  # A week has too few days to judge a fit by.
        return
    page.figure(
        figures.quality(tables["fit_quality"]),
        f"quality-{name}",
        "The quality of the fit, over all subjects and windows.",
    )
    if individuals:
        page.text("The ten subjects whom the components fit worst:")
        worst = tables["fit_quality"].nlargest(10, "cdf_gap").drop(columns="analysis").round(3)
        page.table(worst.rename(columns=lambda name: name.replace("_", " ")))


def build(source: Tables, provenance: Provenance, individuals: bool = True) -> Page:
    study = provenance["study"]
    unit = Unit(study.get("unit", "mg/dL"))
    names = TABLES + [name for name in LATER_TABLES if name in source]
    tables = unit.converted({name: source[name] for name in names})
    page = Page("CGM study" + (" of a synthetic cohort" if "synthetic" in study else ""))
    page.stamp = "synthetic data" if "synthetic" in study else ""
    if study["jdrf"] and count_subjects(tables)["with follow-up"].sum() < 0.8 * JDRF_SUBJECTS:
        page.stamp = "partial copy of the JDRF trial"
    add_warnings(page, tables, study)
    if "adjusted" in tables:
        outcomes.add_opening(page, tables, study, unit)
        if "outcomes" in tables:
            outcomes.add_other_outcomes(page, tables["outcomes"], study["covariates"])
        outcomes.add_endpoints(page, tables, unit)
    add_subjects(page, tables, study, unit)
    first = of_analysis(tables, "univariate")
    if "responders" in first:
        responders.add(page, first["responders"], study["arms"], unit, individuals)
    tests.add(page, tables, study, unit)
    for name in filter(study["analyses"].__contains__, CAPTIONS):
        add_analysis(page, of_analysis(tables, name), study, name, individuals)

    page.section("The paper's findings")
    page.text(
        "What arXiv 2505.08698 reports of the JDRF trial, measured on this data. 'About 10%' is taken as 5% to 20%."
    )
    page.table(Evidence(first["window_metrics"], first.get("responders"), first["effects"], study).table(), "findings")

    page.section("Mean weights")
    page.text(
        "Means over every subject who has a window, before day 0 and in all windows after it. window_metrics.csv has "
        "the weights and the standard metrics of each subject and window."
    )
    page.table(weight_table(first["window_metrics"], unit), "metrics")

    page.section("Every row accounted for")
    page.table(tables["accounting"], "accounting")
    return page
