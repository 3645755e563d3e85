"""The paper's figures and claims, in a study that has its cells."""

import pandas as pd

from ..common.files import Tables
from ..common.page import Page
from ..common.style import method_styles
from . import claims, study_figures

LEGEND = {"node": "NODE", "mmdfit": "MMDfit", "maf": "NFLOW", "kde": "KDE", "gamlss": "GAMLSS"}  # The paper's names.
FIGURES = {1: (1, list(LEGEND)), 2: (10, list(LEGEND)[:-1])}  # The dimension and the methods of each.


def add_figures(page: Page, by_time: pd.DataFrame, summary: pd.DataFrame) -> None:
    styles = {f"{LEGEND[name]} ({name})": style for name, style in method_styles(LEGEND).items()}

    def rows_of(table: pd.DataFrame, scenario: str, dim: int, methods: list[str]) -> pd.DataFrame:
        rows = table[(table["scenario"] == scenario) & (table["dim"] == dim) & table["method"].isin(methods)]
        return rows.assign(method=[f"{LEGEND[name]} ({name})" for name in rows["method"]])

    for scenario in claims.SCENARIOS:
        for number, (dim, methods) in FIGURES.items():
            errors = rows_of(by_time[by_time["observed"] == 1], scenario, dim, methods)
            if errors["method"].nunique() < len(methods):
                continue
            figure = study_figures.error_over_time(errors, rows_of(summary, scenario, dim, methods), styles, "l2")
            figure.suptitle(f"{scenario}, d = {dim}")
            caption = f"The paper's Figure {number}: the mean L2 error at each observed time, with two standard errors."
            page.figure(figure, f"figure-{number}-{scenario}", caption)


def add(page: Page, tables: Tables) -> None:
    summary = tables["summary"]
    if (verdicts := claims.judge(summary)) is None:
        return
    page.section("The paper's claims")
    add_figures(page, tables["by_time"], summary)
    page.text(
        "Over the sample sizes. The rivals 'paper' are those that it ran: kde, maf and gamlss. The rivals 'all' add "
        "stronger flows, which it did not. Times are against compact flows in C++, not against a Python library."
    )
    page.table(verdicts, "claims")
    page.text("The paper scores only the observed times. These are relative L2 errors in ten dimensions.")
    page.table(claims.between_times(summary), "between-times")
