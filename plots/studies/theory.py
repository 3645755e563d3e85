"""Measured rates and costs, beside what the paper's theorems predict."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from ..common.files import read_table
from ..common.style import PALETTE, Styles, legend, panels, plain_log, save_both, styled
from ..common.tables import write_table

PREDICTED_RATES = {
    ("separated", "MMD"): "-0.5",
    ("separated", "means"): "-0.5",
    ("colliding", "MMD"): "-0.25 or faster",
    ("colliding", "means"): "-0.25",
    ("components", "worst relative L2"): "tends to zero",
}
# The exponents of m + 1, d, K and n in each term of Proposition 2. A fit needs the first two terms only.
AXES = ["m+1", "d", "K", "n"]
PREDICTED_COSTS = {
    "per-time": {"components": (1, 3, 2, 0), "cross": (1, 2, 1, 1), "sample": (1, 1, 0, 2), "fit": (1, 3, 2, 1)},
    "joint": {"components": (3, 3, 2, 0), "cross": (2, 2, 1, 1), "sample": (1, 1, 0, 2), "fit": (3, 3, 2, 1)},
}
SHOWN = {"components": "ms", "cross": "ms", "sample": "ms", "fit": "ms", "memory": "KiB"}
NEAR = 0.25  # Caches bend any timing, so an exponent this near the predicted one counts as the same.


def slope(sizes: object, values: object) -> float:
    return float(np.polyfit(np.log(np.asarray(sizes, float)), np.log(np.asarray(values, float)), 1)[0])


@styled()
def rates(tables: Path, out: Path) -> None:
    errors = read_table(tables / "rates.csv")
    figure, grid = panels(1, 3, width=3.3, height=2.6)
    rng = np.random.default_rng(1)
    rows = []
    for (regime, measure), predicted in PREDICTED_RATES.items():
        own = errors[(errors["regime"] == regime) & (errors["measure"] == measure)]
        wide = own.pivot(index="replicate", columns="size", values="error")
        resampled = [
            slope(wide.columns, wide.sample(frac=1, replace=True, random_state=rng).mean()) for _ in range(400)
        ]
        fitted = slope(wide.columns, wide.mean())
        rows.append([regime, measure, predicted, fitted, *np.quantile(resampled, [0.025, 0.975]), len(wide)])
        axes = grid[0, ["MMD", "means", "worst relative L2"].index(measure)]
        colour = PALETTE[["separated", "colliding", "components"].index(regime)]
        axes.errorbar(
            wide.columns, wide.mean(), 2 * wide.sem(), color=colour, marker="o", label=f"{regime}: slope {fitted:.2f}"
        )
        axes.set(
            xlabel="K" if regime == "components" else "n",
            ylabel=f"error of the {measure}" if measure == "means" else measure,
        )
    for axes in grid[0]:
        plain_log(axes, "x")
        plain_log(axes, "y")
        axes.legend()
    save_both(figure, out, "rates")
    write_table(
        pd.DataFrame(rows, columns=["regime", "error", "predicted", "slope", "lower", "upper", "replicates"]),
        out,
        "rates",
    )


def kernel_shares(runs: pd.DataFrame) -> pd.DataFrame:
    kernels = runs[runs["name"].str.startswith("kernel/")]
    table = kernels["name"].str.split("/", expand=True)[[1, 2]].set_axis(["kernel", "precision"], axis=1)
    table["GFLOP/s"] = kernels["flops"] / 1e9
    peak = table.loc[table["kernel"] == "peak", "GFLOP/s"].max()
    table["share of the peak"] = table["GFLOP/s"] / peak / table["precision"].map({"double": 1, "float": 2})
    return table.round(2)


def fastest(runs: pd.DataFrame) -> pd.DataFrame:
    """One row for each benchmark, in their own order. A busy machine only ever adds time."""
    return runs.loc[runs.groupby(["family_index", "per_family_instance_index"])["cpu_time"].idxmin()]


def exponent(costs: pd.DataFrame, unit: str) -> tuple[float, float, float]:
    """The slope over the three largest sizes, with a 95% interval from the repetitions and from any bend."""
    largest = costs[costs["size"] >= sorted(set(costs["size"]))[-3]]
    line = stats.linregress(np.log(largest["size"]), np.log(largest[unit]))
    margin = stats.t.ppf(0.975, len(largest) - 2) * line.stderr
    return line.slope, line.slope - margin, line.slope + margin


def verdict(lower: float, upper: float, predicted: int) -> str:
    """The proposition gives upper bounds, so only "above" speaks against it."""
    if upper < predicted - NEAR:
        return "below"
    if lower > predicted + NEAR:
        return "above"
    return "agrees" if predicted - 2 * NEAR < lower and upper < predicted + 2 * NEAR else "unclear"


def exponent_table(costs: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for term, form, axis in product(SHOWN, PREDICTED_COSTS, AXES):
        own = costs[
            (costs["form"] == form) & (costs["term"] == term.replace("memory", "fit")) & (costs["axis"] == axis)
        ]
        fitted, lower, upper = exponent(own, SHOWN[term])
        predicted = PREDICTED_COSTS[form][term][AXES.index(axis)] if term != "memory" else None
        judged = ["", ""] if predicted is None else [predicted, verdict(lower, upper, predicted)]
        rows.append(
            [term, form, axis, own["size"].max(), *(round(value, 2) + 0.0 for value in (fitted, lower, upper)), *judged]
        )
    names = ["term", "formulation", "axis", "largest", "exponent", "lower", "upper", "predicted", "verdict"]
    return pd.DataFrame(rows, columns=names)


def draw_costs(costs: pd.DataFrame) -> Figure:
    styles: Styles = {"per-time": {"color": PALETTE[0], "marker": "o"}, "joint": {"color": PALETTE[1], "marker": "s"}}
    figure, grid = panels(len(SHOWN), len(AXES), width=2.5, height=1.6, sharex="col", sharey="row")
    for row, (term, unit) in zip(grid, SHOWN.items(), strict=True):
        for (form, style), (i, axis) in product(styles.items(), enumerate(AXES)):
            own = costs[
                (costs["form"] == form) & (costs["term"] == term.replace("memory", "fit")) & (costs["axis"] == axis)
            ]
            row[i].plot(own["size"], own[unit], **style)
            if term != "memory":  # The predicted slope, through the largest size.
                sizes = own["size"][-4:]
                guide = own[unit].iloc[-1] * (sizes / sizes.iloc[-1]) ** PREDICTED_COSTS[form][term][i]
                row[i].plot(sizes, guide, color=style["color"], linestyle=":", linewidth=1)
        row[0].set_ylabel(f"{term}, {unit}")
        plain_log(row[0], "y")
    for axes, axis in zip(grid[-1], AXES, strict=True):
        axes.set_xlabel(axis)
        plain_log(axes, "x")
    legend(figure, styles | {"predicted slope": {"color": "#555555", "linestyle": ":"}})
    return figure


@styled()
def complexity(tables: Path, out: Path) -> None:
    runs = pd.DataFrame(json.loads((tables / "benchmarks.json").read_text())["benchmarks"]).query(
        "run_type == 'iteration'"
    )
    write_table(kernel_shares(fastest(runs)), out, "kernels")
    runs = runs[runs["name"].str.startswith("complexity/")]
    costs = runs["name"].str.split("/", expand=True)[[1, 2, 3, 4]].set_axis(["form", "term", "axis", "size"], axis=1)
    costs = costs.assign(
        size=costs["size"].astype(int), ms=runs["cpu_time"] / 1e6, KiB=runs["bytes"].replace(0, np.nan) / 1024
    )
    least = costs.loc[fastest(runs).index]
    write_table(least, out, "costs")
    save_both(draw_costs(least), out, "complexity")
    write_table(exponent_table(costs), out, "exponents")
