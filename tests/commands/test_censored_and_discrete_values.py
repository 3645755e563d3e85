"""Values that are censored, discrete or missing, against known truths."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import real_data, run, table

QUICK = ["--method", "smooth", "--set", "shape=skewed"]


def fit(rows, *words):
    rows.to_csv("rows.csv", index=False)
    return run("fit", "rows.csv", *words, "--out", "model.json").stderr


def evaluated(rows, what="logpdf"):
    rows.to_csv("points.csv", index=False)
    return table("eval", "model.json", "points.csv", "--what", what, "--extrapolate")[what]


def times(n, seed):
    rng = np.random.default_rng(seed)
    return rng, rng.uniform(0, 10, n)


@pytest.mark.parametrize("method", ["auto", "gamlss", "moving"])
def test_cells_beyond_limits_are_ranges(method):
    rng, t = times(1200, 1)
    x = np.exp(t / 5 + 0.6 * rng.normal(size=1200))
    cells = np.where(x < 1.5, "<1.5", np.where(x > 8, "> 8", x.round(4).astype(str)))
    assert "of 'x' are censored" in fit(pd.DataFrame({"t": t, "x": cells}), "--method", method, "--support", "0,inf")
    medians = table("quantile", "model.json", "--at", "1,5,9.5", "--p", 0.5)["quantile"]
    assert medians.tolist() == pytest.approx(np.exp([0.2, 1, 1.9]), rel=0.12)
    points = pd.DataFrame({"t": [1, 9], "x": ["<1.5", ">=8"]})
    chances = [stats.norm.cdf((np.log(1.5) - 0.2) / 0.6), stats.norm.sf((np.log(8) - 1.8) / 0.6)]
    assert evaluated(points, "density").tolist() == pytest.approx(chances, abs=0.06)
    assert table("eval", "model.json", "points.csv")["x"].tolist() == ["<1.5", ">=8"]


def test_a_detection_limit_leaves_the_median_alone():
    run("fit", real_data("unsteady/below_detection.csv"), "--method", "auto", "--out", "model.json")
    assert table("quantile", "model.json", "--at", 1, "--p", 0.5)["quantile"][0] == pytest.approx(1.22, abs=0.3)


@pytest.mark.parametrize(("share", "tolerance"), [(0.8, 0.25), (0.9, 0.35)])
def test_a_value_that_is_mostly_censored_keeps_its_median_and_its_effects(share, tolerance):
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"t": rng.uniform(0, 10, 3000), "c": rng.normal(size=3000)})
    x = 0.7 * rows["c"] + rng.normal(size=3000)
    limit = round(x.quantile(share), 2)
    rows.assign(x=[f"<{limit}" if value < limit else value for value in x]).to_csv("rows.csv", index=False)
    run("fit", "rows.csv", "--method", "smooth", "--values", "x", "--covariates", "c", "--out", "m.json")
    for c in (0, 1):
        median = table("quantile", "m.json", "--at", 5, "--p", 0.5, "--given", f"c={c}")["quantile"][0]
        assert median == pytest.approx(0.7 * c, abs=tolerance)


def test_counts_are_plotted_and_the_effect_on_a_yes_or_no_is_a_probability():
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"t": rng.uniform(0, 10, 600), "c": rng.normal(size=600)})
    rows.assign(x=rng.binomial(20, 0.2 + 0.06 * rows["t"]), y=(3 * rows["c"] > rng.normal(size=600)) * 1).to_csv(
        "rows.csv", index=False
    )
    run("fit", "rows.csv", "--method", "smooth", "--values", "x", "--discrete", "x", "--out", "m.json")
    run("plot", "m.json", "rows.csv", "--out", "m.svg")
    assert len(re.findall(r"x = \d+", Path("m.svg").read_text())) <= 2
    flags = ["--values", "y", "--discrete", "y", "--covariates", "c", "--out", "m.json"]
    notes = run("fit", "rows.csv", "--method", "smooth", *flags).stderr
    assert "'c' on 'y': probability of 1 +0.3" in notes  # From none to all, over the middle 90% of c.
    assert "spread" not in notes


def test_a_censored_value_among_several_has_its_conditional_probability():
    rng, t = times(1500, 2)
    a = rng.normal(size=1500)
    b = 0.8 * a + 0.6 * rng.normal(size=1500)
    fit(pd.DataFrame({"t": t, "a": a, "b": np.where(b < -0.3, "<-0.3", b.round(4).astype(str))}), *QUICK)
    truth = stats.norm.logpdf([-1, 0]) + stats.norm.logcdf((-0.3 - 0.8 * np.array([-1, 0])) / 0.6)
    assert evaluated(pd.DataFrame({"t": 5, "a": [-1, 0], "b": "<-0.3"})).tolist() == pytest.approx(truth, abs=0.15)


def test_only_values_may_be_censored():
    pd.DataFrame({"t": ["1", "2", ">3"], "x": [1, 3, 2]}).to_csv("rows.csv", index=False)
    assert "'>3' is censored, and only values may be" in run("fit", "rows.csv", "--out", "m.json", status=2).stderr


def chances_of(kind, t, values):
    """A row of true probabilities for each time."""
    t = t[:, None]
    if kind == "zeros":
        extra = 0.6 - t / 25
        return extra * (values == 0) + (1 - extra) * stats.poisson.pmf(values, 4 + t)
    if kind == "ceiling":
        return stats.binom.pmf(values, 10, 1 / (1 + np.exp(1 - t / 2.5)))
    if kind == "yes or no":
        return stats.binom.pmf(values, 1, 0.2 + t / 16)
    return stats.nbinom.pmf(values, 2, 2 / (2 + np.exp(t / 4 - 0.5)))


@pytest.mark.parametrize(("kind", "most"), [("counts", 0.015), ("zeros", 0.05), ("ceiling", 0.02), ("yes or no", 0.01)])
def test_discrete_values_have_their_probabilities(kind, most):
    rng, t = times(1500, 3)
    values = np.arange(120)
    x = (chances_of(kind, t, values).cumsum(axis=1) < rng.uniform(size=(1500, 1))).sum(axis=1)
    fit(pd.DataFrame({"t": t, "x": x}), "--method", "auto", "--discrete", "x")
    at = np.array([1.0, 5, 9])
    truth = chances_of(kind, at, values)
    logs = evaluated(pd.DataFrame({"t": at.repeat(120), "x": np.tile(values, 3)})).to_numpy().reshape(3, 120)
    assert np.exp(logs).sum(axis=1) == pytest.approx(1, abs=5e-3)
    assert (truth[truth > 0] * (np.log(truth[truth > 0]) - logs[truth > 0])).sum() / 3 < most
    assert set(table("sample", "model.json", "--at", 9, "--n", 300)["x"]) <= set(values[truth[2] > 0])
    median = table("quantile", "model.json", "--at", 5, "--p", 0.5)["quantile"][0]
    below, upto = evaluated(pd.DataFrame({"t": 5, "x": [median - 1, median]}), "cdf")
    assert below < 0.5 <= upto


def test_scores_keep_their_steps():
    rng, t = times(400, 4)
    rows = pd.DataFrame({"t": t, "x": np.clip(np.round(2 * rng.normal(t / 4 + 2)) / 2, 1, 5)})
    assert "from 1 to 5 in steps of 0.5" in fit(rows, *QUICK, "--discrete", "x")
    assert evaluated(pd.DataFrame({"t": 5, "x": np.arange(0, 6, 0.25)}), "density").sum() == pytest.approx(1)
    assert "give --discrete x" in fit(rows.assign(x=2 * rows["x"]), "--method", "auto")
    rows.assign(x=rng.normal(size=400)).to_csv("rows.csv", index=False)
    assert "even steps" in run("fit", "rows.csv", "--discrete", "x", "--out", "m.json", status=2).stderr


def test_a_count_keeps_its_dependence_on_another_value():
    rng, t = times(800, 5)
    size = rng.normal(size=800)
    rows = pd.DataFrame({"t": t, "size": size, "n": rng.poisson(np.exp(1 + size / 2))})
    fit(rows, *QUICK, "--discrete", "n")
    draws = table("sample", "model.json", "--at", 5, "--n", 3000)
    assert draws["size"].corr(draws["n"]) == pytest.approx(rows["size"].corr(rows["n"]), abs=0.08)
    truth = stats.norm.logpdf(size) + stats.poisson.logpmf(rows["n"], np.exp(1 + size / 2))
    assert (truth - evaluated(rows)).mean() < 0.05


@pytest.mark.parametrize("words", [["--method", "auto"], ["--method", "kde"], [*QUICK, "--covariates", "c"]])
def test_rows_that_lack_a_value_inform_the_others(words):
    rng, t = times(800, 6)
    a = rng.normal(size=800)
    b = np.where(rng.uniform(size=800) < stats.norm.cdf(2 * a), np.nan, 0.8 * a + 0.6 * rng.normal(size=800))
    rows = pd.DataFrame({"t": t, "a": a, "b": b, "c": rng.uniform(size=800)})
    assert "lack some values, and inform the others" in fit(rows, "--values", "a,b", *words)
    given = ["--given", "c=0.5"] * ("--covariates" in words)
    draws = table("sample", "model.json", "--at", "2,5,8", "--n", 2000, *given)
    assert rows.dropna()["b"].mean() < -0.5
    assert draws[["a", "b"]].mean().tolist() == pytest.approx([0, 0], abs=0.17)


def test_comparisons_score_ranges_and_complete_rows():
    rng, t = times(300, 7)
    a = rng.normal(size=300)
    rows = pd.DataFrame({"t": t, "a": np.where(a < -1, "<-1", a.astype(str)), "b": rng.normal(size=300)})
    rows.loc[:29, "b"] = np.nan
    rows.to_csv("rows.csv", index=False)
    ranking = table("compare", "rows.csv", "--methods", "smooth", "--left-out", 1, "--out", "ranking")
    assert ranking["log_density"][0] == pytest.approx(-2.8, abs=0.25)
