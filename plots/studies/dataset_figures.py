"""The figures of scores on real data."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..common.style import PALETTE, legend, method_styles, plain_log, wrapped
from .scores import NAMES

GAPS = "With two paired standard errors. An arrow marks a gap beyond the axis."


def dot_panels(scores: pd.DataFrame, methods: int, **options: Any) -> tuple[Figure, list[Any]]:
    return wrapped(scores["dataset"].nunique(), height=max(2.0, 0.17 * methods + 0.5), **options)


def draw_gaps(scores: pd.DataFrame) -> Figure:
    widest = 0.5
    methods = sorted(scores["method"].unique())
    figure, grid = dot_panels(scores, len(methods), sharey=True)
    for axes, (name, rows) in zip(grid, scores.groupby("dataset"), strict=False):
        gaps = rows["log_density"].max() - rows["log_density"]
        places, near = rows["method"].map(methods.index), gaps <= widest
        axes.errorbar(gaps[near], places[near], xerr=2 * rows["behind_best_se"][near], fmt="o", color=PALETTE[0])
        axes.plot(gaps[~near].clip(upper=widest), places[~near], ">", color=PALETTE[1])
        axes.set_yticks(range(len(methods)), [method[:30] for method in methods])
        axes.set(title=str(name), xlim=(-0.03, widest + 0.03), ylim=(len(methods) - 0.5, -0.5))
    figure.supxlabel("log density behind the best", size=9)
    return figure


def draw_scores(scores: pd.DataFrame, score: str) -> Figure:
    """Methods in the order of `score`, for each data set. Rows with a `source` are quoted, and get open marks."""
    widest = 100  # Times the best score.
    figure, grid = dot_panels(scores, scores.groupby("dataset").size().max(), width=4.6 if "source" in scores else 3)
    for axes, (name, own) in zip(grid, scores.groupby("dataset"), strict=True):
        rows = own.sort_values(score, ignore_index=True)
        is_quoted = rows.get("source", pd.Series(index=rows.index)).notna()
        best = rows[score].iloc[0]
        shown = rows[score].clip(upper=widest * best) if best > 0 else rows[score]
        is_beyond = shown < rows[score]
        axes.plot(shown[~is_quoted & ~is_beyond], rows.index[~is_quoted & ~is_beyond], "o", color=PALETTE[0])
        axes.plot(shown[is_quoted & ~is_beyond], rows.index[is_quoted & ~is_beyond], "o", color=PALETTE[7], mfc="none")
        axes.plot(shown[is_beyond], rows.index[is_beyond], ">", color=PALETTE[1])
        axes.set_yticks(rows.index, rows["method"].str[:30] + is_quoted.map({True: " (quoted)", False: ""}), size=8)
        axes.set(title=str(name), ylim=(len(rows) - 0.5, -0.5))
        if shown.max() > 5 * best > 0:
            plain_log(axes, "x")
    figure.supxlabel(NAMES.get(score, score), size=9)
    return figure


def draw_left_out(left_out: pd.DataFrame) -> Figure:
    """W1 at each left-out time. Forecasts stand apart."""
    styles = method_styles(left_out["method"])
    figure, grid = wrapped(left_out["dataset"].nunique(), width=3.4, height=2.6)
    for axes, (name, times) in zip(grid, left_out.groupby("dataset"), strict=True):
        for (method, _), rows in times.groupby(["method", "role"]):
            axes.plot(rows["time"], rows["wasserstein"], **styles[str(method)])
        axes.set(title=str(name), xlabel="left-out time")
        if times["wasserstein"].min() > 0:
            axes.set_ylim(0.8 * times["wasserstein"].min(), 5 * times["wasserstein"].quantile(0.8))
            plain_log(axes, "y")
    figure.supylabel("W1", size=9)
    legend(figure, styles)
    return figure
