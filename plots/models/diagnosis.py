"""The report of `driftmix diagnose`."""

import pandas as pd
from matplotlib.figure import Figure

from ..common.files import Provenance, Tables
from ..common.page import Page
from ..common.style import PALETTE, panels, wrapped
from ..common.tables import cell_text

MOST_WORMS = 12


def span(rows: pd.DataFrame) -> str:
    first, last = (cell_text(rows[end].iloc[0]) for end in ("from", "to"))
    return first if first == last else f"{first} to {last}"


def title(stretch: object, rows: pd.DataFrame) -> str:
    """Stretches of time are numbered, and the others have names."""
    return span(rows) if str(stretch).isdigit() else str(stretch)


def draw_calibration(calibration: pd.DataFrame, time: str) -> Figure:
    figure, grid = panels(1, 1, width=8, height=3.8)
    axes = grid[0, 0]
    stretches = calibration.groupby("stretch", sort=False)
    for nominal, rows in calibration.groupby("nominal"):
        level = 100 * rows["nominal"].iloc[0]
        axes.axhline(level, color="#999999", linewidth=0.8)
        errors = 200 * rows["observed_se"]
        axes.errorbar(range(len(rows)), 100 * rows["observed"], errors, fmt="o", color=PALETTE[int(nominal == 0.5)])
    names = [title(name, rows).replace(" to ", " to\n") for name, rows in stretches]
    axes.set_xticks(range(len(names)), names, size=7)
    axes.set(xlabel=time, ylabel="% of rows below the centile", yticks=100 * calibration["nominal"].unique())
    return figure


def draw_worms(worm: pd.DataFrame) -> Figure:
    stretches = worm.groupby("stretch", sort=False)
    figure, grid = wrapped(len(stretches), sharex=True)
    for axes, (name, rows) in zip(grid, stretches, strict=False):
        axes.fill_between(rows["expected"], -rows["limit"], rows["limit"], color="#e4e4e4")
        axes.axhline(0, color="#999999", linewidth=0.8)
        axes.plot(rows["expected"], rows["deviation"], "o", markersize=2, color=PALETTE[0])
        reach = max(5 * rows["limit"].min(), 1.2 * rows["deviation"].abs().quantile(0.9))
        axes.set(title="all rows" if name == "all" else title(name, rows), ylim=(-reach, reach))
    figure.supxlabel("expected z-score", size=9)
    figure.supylabel("observed minus expected", size=9)
    return figure


def build(tables: Tables, provenance: Provenance) -> Page:
    page = Page(f"Diagnosis of a fit by {provenance['method']}")
    if misses := provenance["misses"]:
        page.text(f"{misses} centile(s) miss their share of the rows by over four standard errors.", warning=True)
    else:
        page.text("Every centile has its share of the rows, within four standard errors, in every stretch of time.")
    if provenance["dim"] > 1:
        page.text("The centiles of a whole row are the regions of highest density. Each value has its own as well.")
    covariates = provenance.get("covariates", [])
    values = provenance.get("values", [])
    apart = values + [stretch for covariate in covariates for stretch in covariate["stretches"]]
    calibration, worm = (
        tables[name].query("stretch not in @apart", local_dict={"apart": apart}) for name in ("calibration", "worm")
    )
    page.section("Calibration by time")
    caption = "A calibrated model has its points on the grey lines. The bars are two standard errors."
    page.figure(draw_calibration(calibration, provenance["time"]), "calibration", caption)
    page.section("Worm plots")
    caption = (
        "A good model has flat worms that keep mostly to the grey 95% band. A worm that lies high means that the "
        "model is too low, a rising one that it is too narrow, and a U that it is too little skewed to the right."
    )
    page.figure(draw_worms(worm), "worm", caption)
    for k, covariate in enumerate(covariates):
        own = tables["worm"][tables["worm"]["stretch"].isin(covariate["stretches"])]
        page.figure(draw_worms(own), f"worm-covariate-{k + 1}", f"The same by {covariate['name']}.")
    if values:
        worms = tables["worm"][tables["worm"]["stretch"].isin(values)]
        worst = (worms["deviation"] / worms["limit"]).pow(2).groupby(worms["stretch"]).mean().nlargest(MOST_WORMS).index
        which = (
            "each value" if len(values) <= MOST_WORMS else f"the {MOST_WORMS} of {len(values)} values that fit worst"
        )
        page.figure(draw_worms(worms[worms["stretch"].isin(worst)]), "worm-values", f"The same for {which}.")
    page.text("The z-scores should have a mean of 0, a standard deviation of 1, and no skewness or excess kurtosis.")
    page.table(tables["moments"])
    return page
