"""Supports, periods, far rows and `auto`, and the tools that check centiles."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import DATA, real_data, run, table

TABLES = DATA / "misread" / "tables"


def fit(data, method, *flags):
    return run("fit", data, "--method", method, "--out", "m.json", *flags).stderr


def centiles(at, levels):
    return table("quantile", "m.json", "--at", at, "--p", levels)["quantile"].to_numpy()


def evaluate(t, x, what):
    pd.DataFrame({"t": t, "x": x}).to_csv("points.csv", index=False)
    return table("eval", "m.json", "points.csv", "--what", what)[what].to_numpy()


@pytest.mark.parametrize("method", ["moving", "smooth", "auto"])
def test_one_far_row_is_noted_and_moves_no_decile(method):
    assert "far from the rest" in fit(TABLES / "one_outlier.csv", method, "--missing", "none")
    assert centiles(2, "0.1,0.9") == pytest.approx([48.2, 55.8], abs=1)


@pytest.mark.parametrize("flags", [["auto"], ["moving", "--support", "0,inf"], ["gamlss", "--support", "0,inf"]])
def test_positive_values_have_positive_centiles(flags):
    fit(TABLES / "positive_lognormal.csv", *flags)
    assert centiles(4, "0.03,0.1,0.5") == pytest.approx([1.9, 4.6, 31], rel=0.25)


@pytest.mark.parametrize("flags", [["auto"], ["node", "--support", "0,100"], ["kde", "--support", "x=0,100"]])
def test_percentages_stay_below_100(flags):
    fit(TABLES / "proportion_beta.csv", *flags)
    assert centiles("0,2,4", "0.97,0.99999").max() <= 100
    assert table("sample", "m.json", "--at", 0, "--n", 5000)["x"].max() <= 100


@pytest.mark.parametrize("flags", [["auto"], ["maf-mog", "--support", "0,inf"]])
def test_zeros_form_a_point_mass(flags):
    fit(TABLES / "zero_inflated.csv", *flags)
    assert list(centiles(4, "0.03,0.1,0.5")) == [0, 0, 0]
    rows = pd.read_csv(TABLES / "zero_inflated.csv").query("t == 4")
    assert np.exp(evaluate([4], [0], "logpdf")[0]) == pytest.approx((rows["x"] == 0).mean(), abs=0.07)
    assert evaluate([4], [-0.5], "cdf")[0] < 1e-12
    assert evaluate([4], [0], "z")[0] == pytest.approx(stats.norm.ppf(evaluate([4], [0], "cdf")[0] / 2))
    run("plot", "m.json", TABLES / "zero_inflated.csv", "--out", "m.svg")
    assert "point mass" in Path("m.svg").read_text()


def test_impossible_mass_is_a_warning_and_an_inferred_bound_is_a_note():
    assert "--support" in fit(TABLES / "positive_lognormal.csv", "gamlss").partition("warning:")[2]
    said = fit(TABLES / "positive_lognormal.csv", "auto")
    assert "between 0 and inf" in said
    assert "transform" in said
    assert "warning" not in said
    words = ["--support", "0,100", "--missing", "none", "--out", "m"]
    assert "outside its support" in run("fit", TABLES / "one_outlier.csv", *words, status=2).stderr


@pytest.mark.parametrize("method", ["moving", "auto"])
def test_clock_times_are_a_daily_cycle(method):
    fit(TABLES / "clock_time_only.csv", method)
    assert centiles("06:00,18:00", 0.5) == pytest.approx([150, 90], abs=3)


@pytest.mark.parametrize("method", ["kde", "moving", "node"])
def test_a_period_joins_its_ends(method):
    rng = np.random.default_rng(1)
    t = rng.uniform(0, 30, 1500)
    pd.DataFrame({"t": t, "x": 2 * np.sin(t * np.pi / 5) + rng.normal(size=len(t))}).to_csv("d.csv", index=False)
    fit("d.csv", method, "--period", 10)
    medians = centiles(",".join(map(str, [t.min() + 1e-6, t.min() + 10 - 1e-6, 2.5, 102.5])), 0.5)
    assert medians[0] == pytest.approx(medians[1], abs=1e-3)
    assert medians[2] == pytest.approx(medians[3], abs=1e-9)
    assert medians[2] == pytest.approx(2, abs=0.3)


def test_no_single_row_ruins_a_score_of_auto():
    run("simulate", "--scenario", "fixed", "--n", 40, "--out", "d.csv")
    Path("d.csv").write_text(Path("d.csv").read_text().replace("x1", "x"))
    assert "the average of" in fit("d.csv", "auto")
    assert evaluate([0.5], [60], "logpdf")[0] > -40


def test_a_diagnosis_passes_the_right_model_and_catches_a_wrong_one():
    for name, seed in (("d.csv", 1), ("new.csv", 2)):
        run("simulate", "--scenario", "fixed", "--n", 200, "--seed", seed, "--out", name)
    fit("d.csv", "moving")
    done = run("diagnose", "m.json", "new.csv", "--out", "good")
    assert "warning" not in done.stderr
    assert list(pd.read_csv("good/moments.csv").loc[0, ["mean", "deviation"]]) == pytest.approx([0, 1], abs=0.08)
    assert Path("good/figures/worm.png").exists()
    fit("d.csv", "gamlss")
    assert "miss their share" in run("diagnose", "m.json", "new.csv", "--out", "bad").stderr
    scores = table("eval", "m.json", "new.csv", "--what", "z")["z"]
    assert stats.norm.cdf(scores) == pytest.approx(table("eval", "m.json", "new.csv", "--what", "cdf")["cdf"], abs=1e-9)


def test_the_search_finds_a_few_correlated_components():
    Path("s.toml").write_text(
        "scenarios = ['correlated']\nmethods = ['mmdfit', 'told']\ndims = [5]\nsizes = [100]\nreplicates = 6\n"
        "[method.told]\nuse = 'mmdfit'\noptions = { components = 3, covariance = 'full' }"
    )
    run("sweep", "s.toml", "--out", "out", "--device", "cpu")
    searched, told = pd.read_csv("out/summary.csv")["relative_l2"]
    assert searched < 1.15 * told


def test_centiles_stay_with_the_real_rows():
    for method in ("auto", "moving"):
        fit(real_data("real/mcycle.csv"), method, "--values", "x1")
        assert centiles("3,6,9,12", 0.97).max() < 15
    rows = pd.read_csv(real_data("real/hourly.csv"))
    rows[rows["fold"] != 0].to_csv("d.csv", index=False)
    fit("d.csv", "moving", "--values", "x1")
    assert 20 < centiles(rows["t"].min(), 0.5)[0] < 50
