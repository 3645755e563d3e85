"""The report of `driftmix compare`."""

import pandas as pd

from ..common.files import Provenance, Tables
from ..common.page import Page
from ..common.style import legend, method_styles, panels
from ..common.tables import with_error
from ..studies import centile_charts, dataset_figures, dataset_report
from ..studies.scores import NAMES, data_score


def add_answer(page: Page, fitted: pd.DataFrame) -> None:
    score = data_score(fitted)
    first, second = fitted.head(2).to_dict("records")
    opening = f"{first['method']} has the best {NAMES[score]}"
    if score == "log_density":
        tie = ", which is a tie" if second["behind_best"] < 2 * second["behind_best_se"] else ""
        lead = with_error(second["behind_best"], second["behind_best_se"])
        page.text(f"{opening}, ahead of {second['method']} by {lead}{tie}.")
        page.figure(dataset_figures.draw_gaps(fitted), "behind-the-best", dataset_figures.GAPS)
    else:
        page.text(f"{opening}: {first[score]:.4g}, against {second[score]:.4g} for {second['method']}.")
        page.figure(dataset_figures.draw_scores(fitted, score), score, dataset_report.SCORES[score])


def add_calibration(page: Page, calibration: pd.DataFrame, dim: int) -> None:
    page.section("Calibration")
    styles = method_styles(calibration["method"])
    figure, grid = panels(1, 2, width=4, height=3.2)
    for method, rows in calibration.groupby("method"):
        grid[0, 0].plot(rows["nominal"], rows["observed"], **styles[str(method)])
        grid[0, 1].plot(rows["nominal"], rows["observed"] - rows["nominal"], **styles[str(method)])
    level = "predicted quantile" if dim == 1 else "mass of the highest-density region"
    grid[0, 0].plot([0, 1], [0, 1], color="#999999", linewidth=0.8, zorder=0)
    grid[0, 1].axhline(0, color="#999999", linewidth=0.8, zorder=0)
    grid[0, 0].set(xlabel=level, ylabel="share of held-out rows covered")
    grid[0, 1].set(xlabel=level, ylabel="covered minus nominal")
    legend(figure, styles)
    page.figure(figure, "calibration", "A calibrated method follows the grey line.")


def build(tables: Tables, provenance: Provenance) -> Page:
    ranking = tables["ranking"]
    fitted = ranking[ranking["status"] == "ok"].assign(dataset=provenance["data"])
    page = Page(f"Methods compared on {provenance['data']}")
    if len(fitted) > 1:
        add_answer(page, fitted)
    dataset_report.add_missing_densities(page, fitted)
    page.section("Ranking")
    if len(fitted) < len(ranking):
        page.text(f"{len(ranking) - len(fitted)} method(s) failed; the column 'status' says why.", warning=True)
    page.text(
        "Log density (higher is better) and energy score (lower is better) are means over held-out rows. A method that "
        "is behind the best by less than two of its paired standard errors is a tie. The Wasserstein distance (lower "
        "is better) is between draws and the rows of whole times that were left out; it includes sampling noise, "
        "which is the same for all methods. Standard errors keep each subject's rows together."
    )
    page.table(ranking, "ranking")

    if provenance.get("grouped"):
        page.text("Each group has its own model, and the scores above are over all groups. Within each group:")
        page.table(tables["by_group"], "by-group")

    add_calibration(page, tables["calibration"], provenance["dim"])
    if "centiles" in tables and not fitted.empty:
        page.section("Centiles")
        page.figure(centile_charts.of_data(tables["centiles"]), "centiles", centile_charts.OF_DATA)

    page.section("Left-out times")
    left_out = tables["left_out"]
    if left_out.empty:
        page.text("Leaving a time out needs at least three times.")
    else:
        page.table(left_out)
    return page
