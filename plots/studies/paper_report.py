"""The paper's figures and claims, in a study that has its cells."""

from itertools import product

import pandas as pd
from matplotlib.figure import Figure

from ..common.files import Tables
from ..common.page import Page
from ..common.style import BUILT_IN, method_styles
from . import claims, study_figures
from .scores import NAMES

LEGEND = {  # The paper's names.
    "node": "NODE, tuned",
    "node-published": "NODE, published settings",
    "mmdfit": "MMDfit, tuned",
    "maf": "NFLOW",
    "kde": "KDE",
    "gamlss": "GAMLSS",
}
FIGURES = {1: (1, list(LEGEND)), 2: (10, list(LEGEND)[:-1])}  # The dimension and the methods of each.


def figures_of(by_time: pd.DataFrame, summary: pd.DataFrame) -> list[tuple[Figure, str, str]]:
    """A user's methods join the paper's. One that only draws has no L2 error, so it gets a second figure."""
    newcomers = sorted(set(summary["method"]) - set(BUILT_IN) - {"drift"})
    newcomers = [name for name in newcomers if not name.endswith(" (published)")]
    names = {name: f"{word} ({name})" for name, word in LEGEND.items()} | {name: name for name in newcomers}
    styles = {names[name]: style for name, style in method_styles(names).items()}

    def rows_of(table: pd.DataFrame, scenario: str, dim: int, methods: list[str]) -> pd.DataFrame:
        rows = table[(table["scenario"] == scenario) & (table["dim"] == dim) & table["method"].isin(methods)]
        return rows.assign(method=rows["method"].map(names))

    found = []
    for scenario, (number, (dim, theirs)) in product(claims.SCENARIOS, FIGURES.items()):
        errors = rows_of(by_time[by_time["observed"] == 1], scenario, dim, theirs + newcomers)
        if not {names[name] for name in theirs if name != "node-published"} <= set(errors["method"]):
            continue
        for score, ending in {"l2": "", "cdf_error": "-cdf"}.items():
            shown = errors[errors[score].notna()]
            cells = rows_of(summary, scenario, dim, theirs + newcomers)
            figure = study_figures.error_over_time(shown, cells[cells["method"].isin(shown["method"])], styles, score)
            figure.suptitle(f"{scenario}, d = {dim}")
            caption = (
                f"The paper's Figure {number}: the mean {NAMES[score]} at each observed time, with two standard errors."
            )
            found.append((figure, f"figure-{number}-{scenario}{ending}", caption))
            if len(shown) == len(errors):
                break
    return found


def add(page: Page, tables: Tables) -> None:
    summary = tables["summary"]
    verdicts, figures = claims.judge(summary), figures_of(tables["by_time"], summary)
    if verdicts is not None or figures:
        page.section("The paper's claims")
    for figure in figures:
        page.figure(*figure)
    if verdicts is None:
        return
    page.text(
        "A claim holds or fails at a sample size where the ratio's 95% confidence interval says so. The rivals 'paper' "
        "are those that it ran: kde, maf and gamlss. The rivals 'all' add stronger flows, which it did not. Times "
        "include any search for settings, and are against compact flows in C++, not against a Python library."
    )
    page.table(verdicts, "claims")
    page.text("The paper scores only the observed times. These are relative L2 errors in ten dimensions.")
    page.table(claims.between_times(summary), "between-times")
