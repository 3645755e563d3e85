"""Covariates, sites and a subject's history, against known truths."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import DATA, real_data, run, table

QUICK = ["--method", "smooth", "--set", "shape=skewed"]


def reference(n, seed, shifts=(0,)):
    """The value is Gaussian: its mean has a curve of height and a slope for boys, and its spread is wider for boys."""
    rng = np.random.default_rng(seed)
    t, height, site = rng.uniform(0, 10, n), rng.uniform(-2, 2, n), rng.integers(len(shifts), size=n)
    rows = pd.DataFrame({"t": t, "height": height, "sex": rng.choice(["boy", "girl"], n), "noise": rng.normal(size=n)})
    rows["site"] = [f"clinic {k}" for k in site]
    boy = rows["sex"] == "boy"
    rows["mean"] = 50 + np.sqrt(t + 1) * 3 + height**2 + boy * t / 3 + np.array(shifts)[site]
    rows["deviation"] = np.where(boy, 1.5, 1)
    return rows.assign(x=rng.normal(rows["mean"], rows["deviation"]))


def fit(rows, *words, out="model.json"):
    rows.to_csv("rows.csv", index=False)
    return run("fit", "rows.csv", "--values", "x", *words, "--out", out).stderr


def scores(rows, what="z", *words, model="model.json"):
    rows.to_csv("points.csv", index=False)
    return table("eval", model, "points.csv", "--what", what, "--extrapolate", *words)[what]


def regret(rows, model="model.json"):
    return (stats.norm.logpdf(rows["x"], rows["mean"], rows["deviation"]) - scores(rows, "logpdf", model=model)).mean()


def test_effects_on_location_and_spread_are_found_and_said():
    notes = fit(reference(1500, 1), "--method", "auto", "--covariates", "height,sex,noise")
    assert regret(reference(3000, 2)) < 0.02
    assert "'height' on 'x': the median bends upwards\n" in notes
    assert re.search(r"'sex' on 'x': median -1\.[67].* 'girl' against 'boy'; spread ×0\.6.* varies with 't'", notes)
    assert "'noise' has no clear effect on 'x'\n" in notes
    found = table("quantile", "model.json", "--at", 8, "--p", "0.03,0.97", "--given", "height=1,sex=boy,noise=0")
    assert found["quantile"].tolist() == pytest.approx(50 + 9 + 1 + 8 / 3 + 1.5 * stats.norm.ppf([0.03, 0.97]), abs=0.5)


def test_useless_covariates_cost_almost_nothing():
    def rows(n, seed):
        return reference(n, seed).assign(x=lambda own: np.sin(own["t"]) + (own["x"] - own["mean"]) / own["deviation"])

    fit(rows(400, 1), *QUICK, out="plain.json")
    fit(rows(400, 1), *QUICK, "--covariates", "height,sex,noise")
    new = rows(3000, 2)
    assert (scores(new, "logpdf", model="plain.json") - scores(new, "logpdf")).mean() < 0.01


@pytest.mark.parametrize("method", ["kde", "node", "moving", "maf"])
def test_every_method_takes_covariates(method):
    fit(reference(600, 1), "--method", method, "--covariates", "height,sex")
    assert regret(reference(1000, 2)) < 0.15


def test_several_values_keep_their_correlation():
    rows = reference(800, 3)
    rows["y"] = 0.8 * (rows["x"] - rows["mean"]) + 0.6 * rows["noise"] - 2 * rows["height"]
    rows.to_csv("rows.csv", index=False)
    run("fit", "rows.csv", "--values", "x,y", *QUICK, "--covariates", "height,sex", "--out", "model.json")
    draws = table("sample", "model.json", "--at", 3, "--n", 4000, "--given", "height=1", "--given", "sex=girl")
    assert draws[["x", "y"]].mean().tolist() == pytest.approx([57, -2], abs=0.3)
    assert draws["x"].corr(draws["y"]) == pytest.approx(0.83, abs=0.06)


def test_the_chance_of_a_point_mass_depends_on_covariates():
    rows = reference(1500, 4)
    rows["x"] *= np.random.default_rng(1).uniform(size=1500) > np.where(rows["sex"] == "boy", 0.6, 0.1)
    fit(rows, *QUICK, "--covariates", "sex", "--support", "0,inf")
    chances = scores(pd.DataFrame({"t": 5, "x": 0, "sex": ["boy", "girl"]}), "density")
    assert chances.tolist() == pytest.approx([0.6, 0.1], abs=0.05)


def test_results_ignore_units_and_row_order():
    rows, new = reference(300, 5), reference(20, 6)
    fit(rows, *QUICK, "--covariates", "height,sex")
    before = scores(new)
    fit(rows.assign(height=100 * rows["height"] + 7, x=3 * rows["x"])[::-1], *QUICK, "--covariates", "height,sex")
    assert scores(new.assign(height=100 * new["height"] + 7, x=3 * new["x"])).tolist() == pytest.approx(
        before, abs=1e-4
    )


def test_bad_covariates_are_named():
    rows = reference(200, 1)
    rows.loc[:4, "height"] = np.nan
    assert "5 of 200 rows lack the covariate 'height'" in fit(rows, *QUICK, "--covariates", "height,sex")
    for given, cause in {
        "height=9,sex=boy": "'height' is 9, outside the fitted range",
        "height=0,sex=bou": "did you mean 'boy'",
        "height=tall,sex=boy": "takes a number",
        "height=0": "the model depends on 'sex'",
        "heigth=0": "did you mean 'height'",
    }.items():
        assert cause in run("quantile", "model.json", "--at", 5, "--p", 0.5, "--given", given, status=2).stderr
    pd.DataFrame({"t": 5, "x": 55, "height": [0, 9], "sex": "boy"}).to_csv("points.csv", index=False)
    assert table("eval", "model.json", "points.csv", "--outside", "missing")["density"].isna().tolist() == [False, True]


def test_limits_are_refused_at_once():
    rows = reference(600, 1).assign(name=[f"n{k}" for k in range(600)], **{f"c{k}": k for k in range(21)})
    rows.to_csv("rows.csv", index=False)
    words = ["fit", "rows.csv", "--values", "x", "--out", "model.json", "--covariates"]
    assert "over the limit of 500; 'name' has 600" in run(*words, "name", status=2).stderr
    assert "over the limit of 20" in run(*words, ",".join(f"c{k}" for k in range(21)), status=2).stderr


def test_a_new_site_gets_all_sites_until_it_is_learnt():
    shifts = 2 * stats.norm.ppf(np.linspace(0.03, 0.97, 20))
    fit(reference(1500, 1, shifts), *QUICK, "--covariates", "height,sex", "--site", "site")
    assert regret(reference(2000, 2, shifts)) < 0.04
    elsewhere = reference(2000, 3, shifts).assign(site="elsewhere")
    assert scores(elsewhere).std() == pytest.approx(1, abs=0.1)
    assert "over all sites" in run("eval", "model.json", "points.csv", "--extrapolate").stderr

    for shift in (3, 15):  # The second is unlike any fitted site.
        reference(40, 4, [shift]).assign(site="ours").to_csv("ours.csv", index=False)
        run("adapt", "model.json", "ours.csv", "--extrapolate", "--out", "ours.json")
        assert regret(reference(1000, 5, [shift]).assign(site="ours"), "ours.json") < 0.08
    known = reference(50, 6, shifts)
    assert scores(known, model="ours.json").equals(scores(known))
    assert "no site that is new" in run("adapt", "ours.json", "ours.csv", "--out", "again.json", status=2).stderr


def children(subjects, seed):
    """Scores of a level and an autoregression at uneven visits, with the exact conditional score of each."""
    rng = np.random.default_rng(seed)
    parts = []
    for child in range(subjects):
        t = np.sort(rng.uniform(0, 10, 6))
        covariance = 0.4 + 0.55 * np.exp(-np.abs(t - t[:, None]) / 3) + 0.05 * np.eye(6)
        exact = rng.normal(size=6)
        x = np.exp(2 + t / 10 + 0.2 * np.linalg.cholesky(covariance) @ exact)
        parts.append(pd.DataFrame({"t": t, "x": x, "child": f"{seed}-{child}", "exact": exact}))
    return pd.concat(parts).sample(frac=1, random_state=0).reset_index(drop=True)


def test_a_visit_is_judged_by_the_earlier_ones():
    fit(children(300, 1), "--method", "auto", "--subject", "child")
    new = children(300, 2)
    z = scores(new, "z", "--conditional")
    assert (z - new["exact"]).std() < 0.2
    first = new.groupby("child")["t"].idxmin()
    assert z[first].tolist() == pytest.approx(scores(new)[first].tolist())
    assert scores(new, "cdf", "--conditional").tolist() == pytest.approx(stats.norm.cdf(z), abs=1e-6)
    assert (scores(new, "logpdf", "--conditional") - scores(new, "logpdf")).mean() > 0.3
    fit(children(20, 1), *QUICK)
    assert "fitted with --subject" in run("eval", "model.json", "points.csv", "--conditional", status=2).stderr


def test_bands_cover_at_given_covariates():
    covered = []
    for seed in range(8):
        reference(300, seed).to_csv("rows.csv", index=False)
        words = ["rows.csv", "--values", "x", *QUICK, "--covariates", "height,sex", "--given", "height=1,sex=girl"]
        band = table("bands", *words, "--at", "3,8", "--p", "0.1,0.5,0.9", "--level", 0.9)
        truth = 51 + 3 * np.sqrt(band["t"] + 1) + stats.norm.ppf(band["p"])
        covered += list((band["lower"] < truth) & (truth < band["upper"]))
        assert (band["upper"] - band["lower"]).max() < 1.5
    assert np.mean(covered) > 0.75
    region = table("region", *words, "--at", 3, "--level", 0.9)
    assert region.iloc[0, 1:].tolist() == pytest.approx([57 - 1.64, 57 + 1.64], abs=0.7)


def test_points_give_quantiles_draws_figures_and_diagnoses():
    rows = reference(400, 1, [-1, 0, 1])
    fit(rows, *QUICK, "--covariates", "height,sex", "--site", "site")
    rows.drop(columns="x").to_csv("points.csv", index=False)
    medians = table("quantile", "model.json", "points.csv", "--p", 0.5)
    assert (medians["quantile"] - medians["mean"]).std() < 0.35
    draws = table("sample", "model.json", "points.csv", "--n", 5)
    assert ((draws["x"] - draws["mean"]) / draws["deviation"]).std() == pytest.approx(1, abs=0.12)
    run("plot", "model.json", "rows.csv", "--given", "sex=girl", "--out", "model.svg")
    moments = table("diagnose", "model.json", "rows.csv", "--out", "checks").set_index("stretch")
    assert moments.loc[["sex boy", "site clinic 2"], "mean"].abs().max() < 0.15
    assert Path("checks/figures/worm-covariate-3.png").exists()


def test_a_damaged_regression_is_refused():
    fit(reference(100, 1), *QUICK, "--covariates", "height,sex")
    saved = json.loads(Path("model.json").read_text())
    assert saved["version"] == 8
    saved["wrapped"]["basis"][2][0]["levels"] = 400
    Path("bad.json").write_text(json.dumps(saved))
    assert "wrong length" in run("quantile", "bad.json", "--at", 5, "--p", 0.5, status=2).stderr


def test_the_sample_of_format_7_gives_its_numbers():
    expected = pd.read_csv(DATA / "v7" / "expected.csv")
    for name, rows in expected.groupby("model"):
        rows.drop(columns="logpdf").to_csv("points.csv", index=False)
        found = table("eval", DATA / "v7" / name, "points.csv", "--what", "logpdf", "--conditional")
        assert found["logpdf"].tolist() == pytest.approx(rows["logpdf"].tolist(), abs=1e-8)


def test_auto_is_level_with_mgcv_on_real_weights():
    words = ["--values", "x1", "--covariates", "c1,g1,g2", "--fold", "fold", "--folds", 1, "--left-out", 0]
    ranking = table("compare", real_data("covariates/weight.csv"), *words, "--methods", "auto", "--out", "ranking")
    assert ranking["log_density"][0] > -3.209 - 0.02


def test_an_error_common_to_a_day_hides_no_effect_within_days_and_makes_none_between_them():
    rng = np.random.default_rng(1)
    days = np.repeat(np.arange(40), 20)
    rows = pd.DataFrame({"t": days, "sex": ["boy", "girl"] * 400, "ward": rng.choice(["a", "b"], 40)[days]})
    x = rng.normal(size=40)[days] + 0.5 * rng.normal(size=800) + 0.2 * (rows["sex"] == "boy")
    notes = fit(rows.assign(x=x), *QUICK, "--covariates", "sex,ward")
    assert "'sex' on 'x': median -0.1" in notes
    assert "'ward' has no clear effect on 'x'" in notes


def test_an_effect_is_called_clear_when_its_interval_leaves_out_zero():
    rng = np.random.default_rng(1)
    noise = rng.normal(size=100)  # Both sexes have the same, at other times.
    noise = np.column_stack([noise, rng.permutation(noise)]).ravel()
    rows = pd.DataFrame({"t": np.repeat(np.linspace(0, 10, 100), 2), "sex": ["boy", "girl"] * 100})

    def note(gap):
        return fit(rows.assign(x=noise + gap * (rows["sex"] == "boy")), *QUICK, "--covariates", "sex")

    assert "'sex' has no clear effect on 'x'\n" in note(0)
    assert "'sex' has no clear effect on 'x'\n" in note(0.2)
    assert "'sex' on 'x': median -0.3" in note(0.33)
    assert re.search(r"'sex' on 'x': median -(0\.99|1\b)", note(1))
