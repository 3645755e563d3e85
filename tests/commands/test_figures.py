"""Figures show the numbers that the commands print."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import run, study_file, table

from plots.common import files, style
from plots.models import chart
from plots.studies import study_figures


def chart_of(*words):
    """The figure that `plot` draws. A stand-in for Python keeps the tables that it is given."""
    keep = Path("keep.sh").resolve()
    keep.write_text('#!/bin/sh\ncp -r "$4" tables\n')
    keep.chmod(0o755)
    run("plot", *words, "--out", "chart.png", env=os.environ | {"DRIFTMIX_PYTHON": str(keep)})
    return chart.draw(files.FolderTables(Path("tables")), files.read_provenance(Path("tables")))


def times_of(line):
    return ",".join(map(str, line.get_xdata().tolist()))


def test_a_chart_has_the_models_centiles_and_weights_over_the_rows():
    run("simulate", "--scenario", "fixed", "--n", 40, "--out", "rows.csv")
    run("fit", "rows.csv", "--method", "node", "--set", "components=3", "--out", "m.json")
    centiles, weights = chart_of("m.json", "rows.csv", "--p", "0.1,0.5,0.9").axes
    for line, p in zip(centiles.lines, (0.1, 0.5, 0.9), strict=True):
        expected = table("quantile", "m.json", "--at", times_of(line), "--p", p)["quantile"]
        np.testing.assert_allclose(line.get_ydata(), expected, atol=1e-6)
    dots = np.array(sorted(centiles.collections[0].get_offsets().tolist()))
    np.testing.assert_allclose(dots, sorted(pd.read_csv("rows.csv").to_numpy().tolist()))
    expected = table("weights", "m.json", "--at", times_of(weights.lines[0])).to_numpy()[:, 1:]
    np.testing.assert_allclose(np.array([line.get_ydata() for line in weights.lines]).T, expected, atol=1e-9)


def test_a_studys_figure_has_each_methods_errors_with_two_standard_errors():
    run("sweep", study_file(sizes=(20, 40), replicates=6), "--out", "out")
    summary = pd.read_csv("out/summary.csv")
    styles = style.method_styles(summary["method"])
    [axes] = study_figures.error_against(summary, styles, "relative_l2", "n", "rows per time").axes
    for bars, (method, rows) in zip(axes.containers, summary.groupby("method"), strict=True):
        line, _, [margins] = bars.lines
        assert line.get_color() == styles[method]["color"]
        assert line.get_xydata() == pytest.approx(rows[["n", "relative_l2"]].to_numpy())
        heights = [np.ptp(segment[:, 1]) for segment in margins.get_segments()]
        assert heights == pytest.approx(list(4 * rows["relative_l2_se"]))
