"""Published protocols, methods that only draw, scenarios that are scripts, and scores that cannot be gamed."""

from pathlib import Path

import numpy as np
import ot
import pandas as pd
import pytest
from scipy.spatial.distance import cdist, pdist
from support import DATA, ROOT, real_data, run, table

pytestmark = pytest.mark.slow

PERSISTENCE, MIDPOINT = ROOT / "rivals" / "persistence.py", ROOT / "rivals" / "ot_midpoint.py"
LINE = """
import numpy as np
from scipy.stats import norm
from driftmix_script import serve_method

class Line:
    def fit(self, t, x):
        self.line = np.polyfit(t, x[:, 0], 1)
        self.spread = np.std(x[:, 0] - np.polyval(self.line, t))
    def sample(self, t, n, rng):
        return rng.normal(np.polyval(self.line, t), self.spread, n)
    def logpdf(self, t, x):
        return {}

serve_method(Line())
"""
HONEST = "norm.logpdf(x[:, 0], np.polyval(self.line, t), self.spread)"


def snapshots(rows=150, roles=("train", "interp", "train", "interp", "train", "forecast")):
    rng = np.random.default_rng(1)
    t = np.repeat(10 + 3 * np.arange(len(roles)), rows)
    data = pd.DataFrame({"t": t, "x1": t + rng.normal(size=len(t)), "x2": 5 * rng.normal(size=len(t))})
    data.assign(role=np.repeat(roles, rows)).to_csv("snapshots.csv", index=False)
    return {time: own[["x1", "x2"]].to_numpy() for time, own in data.groupby("t")}


def test_distances_under_given_roles_are_those_of_pot():
    x = snapshots(rows=600)
    flags = ["--role", "role", "--distance-units", "raw", "--methods", PERSISTENCE]
    ranking = table("compare", "snapshots.csv", *flags, "--out", "out")
    found = pd.read_csv("out/left_out.csv")
    assert found[["time", "role"]].values.tolist() == [[13, "interp"], [19, "interp"], [25, "forecast"]]
    for row in found.itertuples():
        a, b = x[row.time], x[row.time - 3]
        width = np.median(pdist(a, "sqeuclidean"))
        means = [np.exp(-cdist(p, q, "sqeuclidean") / width).mean() for p, q in ((a, a), (b, b), (a, b))]
        assert row.wasserstein == pytest.approx(ot.emd2([], [], cdist(a, b)), rel=1e-6)
        assert row.wasserstein2**2 == pytest.approx(ot.emd2([], [], cdist(a, b, "sqeuclidean")), rel=1e-6)
        assert row.mmd == pytest.approx(means[0] + means[1] - 2 * means[2], rel=0.01)
    assert ranking["wasserstein"][0] == pytest.approx(found["wasserstein"][:2].mean())
    assert ranking["forecast_wasserstein"][0] == pytest.approx(found["wasserstein"][2])


def test_listed_times_are_left_out_in_turn_and_quoted_figures_are_marked():
    snapshots()
    Path("s.toml").write_text(
        f"methods = ['copy', 'ot']\ndatasets = ['cells']\n[method.copy]\nscript = '{PERSISTENCE}'\n"
        f"[method.ot]\nscript = '{MIDPOINT}'\n"
        "[dataset.cells]\npath = 'snapshots.csv'\nleft_out = [13, 19]\ndraws = 100\n"
        "[quoted.Theirs]\nsource = 'a paper'\ncells = { wasserstein = 0.25 }"
    )
    run("sweep", "s.toml", "--out", "out")
    scores = pd.read_csv("out/scores.csv")
    assert scores[["method", "ranked_by"]].values.tolist() == [["ot", "wasserstein"], ["copy", "wasserstein"]]
    assert list(pd.read_csv("out/left_out.csv")["time"]) == [13, 19, 13, 19]
    run("report", "out")
    assert "By W1 at left-out times, ot ranks best" in Path("out/report.html").read_text()
    assert "Theirs,0.25,quoted from a paper" in Path("out/tables/quoted-wasserstein.csv").read_text()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--left-out-times", 14], "the nearest is 13"),
        (["--role", "role", "--folds", 2], "takes no folds"),
        (["--role", "t"], "role"),
    ],
)
def test_a_protocol_that_cannot_be_followed_is_refused(flags, cause):
    snapshots()
    assert cause in run("compare", "snapshots.csv", *flags, "--out", "out", status=2).stderr


def test_a_false_density_is_not_scored_and_the_report_opens_with_a_common_score():
    run("simulate", "--scenario", "skew", "--n", 20, "--out", "d.csv")
    Path("honest.py").write_text(LINE.format(HONEST))
    Path("zero.py").write_text(LINE.format("0 * x"))
    Path("drawing.py").write_text("# provides: samples" + LINE.format("1 / 0"))
    flags = ["--methods", "honest.py,zero.py,drawing.py,smooth", "--folds", 1, "--left-out", 0]
    ranking = table("compare", "d.csv", *flags, "--out", "out").set_index("method")
    assert set(ranking["log_density"].dropna().index) == {"honest", "smooth"}
    assert "integrates to about" in ranking["no_density"]["zero"]
    assert "only samples" in ranking["no_density"]["drawing"]
    assert ranking["energy_score"].is_monotonic_increasing
    assert "has the best energy score" in Path("out/report.html").read_text()

    run("report", "out", "--methods", "honest,zero", "--out", "two")
    assert set(pd.read_csv("two/tables/ranking.csv")["method"]) == {"honest", "zero"}
    assert "no method 'other'" in run("report", "out", "--methods", "other", status=2).stderr


def test_with_a_point_mass_the_gaps_between_methods_do_not_depend_on_units():
    rng = np.random.default_rng(1)
    rain = pd.DataFrame({"t": rng.uniform(size=500), "x": rng.gamma(2, size=500) * (rng.uniform(size=500) < 0.5)})
    Path("line.py").write_text(LINE.format(HONEST))
    gaps = []
    for unit in (1, 1000):
        rain.assign(x=unit * rain["x"]).to_csv("rain.csv", index=False)
        flags = ["--methods", "auto,kde,line.py", "--folds", 1, "--left-out", 0]
        gaps.append(table("compare", "rain.csv", *flags, "--out", "out").set_index("method")["behind_best"])
    pd.testing.assert_series_equal(gaps[0], gaps[1], atol=0.01)


def test_one_row_on_a_bound_leaves_the_scores_sound():
    flags = ["--support", "0,inf", "--methods", "kde,smooth", "--left-out", 0]
    ranking = table("compare", DATA / "unsteady" / "one_zero.csv", *flags, "--out", "out")
    assert ranking["log_density"].between(-3.5, -2.5).all()


def test_a_script_is_a_scenario_and_a_sampler_is_ranked_in_it():
    Path("drift.py").write_text(
        "# provides: samples\nfrom driftmix_script import options, serve_scenario\n"
        "serve_scenario(lambda t, n, rng: rng.normal(float(options().get('speed', 1)) * t, 1, n))"
    )
    assert table("simulate", "--scenario", "drift.py", "--n", 400).query("t == 1")["x1"].mean() == pytest.approx(1, 0.2)
    Path("s.toml").write_text(
        "scenarios = ['fast']\nmethods = ['gamlss', 'copy']\ndims = [1]\nsizes = [100]\nreplicates = 2\n"
        f"[method.copy]\nscript = '{PERSISTENCE}'\n[scenario.fast]\nscript = 'drift.py'\noptions = {{ speed = 20 }}"
    )
    run("sweep", "s.toml", "--out", "out")
    summary = pd.read_csv("out/summary.csv").set_index("method")
    assert summary["relative_l2"].isna().all()
    assert summary["midpoint_cdf_error"]["gamlss"] < 0.04
    assert summary["midpoint_cdf_error"]["copy"] == pytest.approx(0.29, abs=0.04)  # It lags by a deviation.
    run("report", "out")
    assert "By error of the CDF, gamlss ranks best" in Path("out/report.html").read_text()


def test_a_design_is_scored_by_its_centiles_in_local_deviations():
    # The truth of `plateau`, moved by 0.6 of its deviation.
    Path("near.py").write_text(
        "# units: raw\nimport numpy as np\nfrom scipy.stats import norm\nfrom driftmix_script import serve_method\n"
        "class Near:\n"
        "    fit = lambda self, t, x: None\n"
        "    sample = lambda self, t, n, rng: rng.normal(20.9 - 10 * np.exp(-3 * t), 1.5, n)\n"
        "    logpdf = lambda self, t, x: norm.logpdf(x, 20.9 - 10 * np.exp(-3 * t), 1.5)\n"
        "serve_method(Near())"
    )
    run("sweep", "centiles", "--scenarios", "plateau", "--methods", "near.py,gamlss", "--replicates", 1, "--out", "out")
    near = pd.read_csv("out/summary.csv").set_index("method").loc["near"]
    assert [near["centile_error"], near["worst_centile_error"]] == pytest.approx([0.6, 0.6], abs=1e-3)
    run("report", "out")
    assert "By centile error" in Path("out/report.html").read_text()
    assert Path("out/figures/centiles-plateau-n30.png").exists()


def test_the_baselines_match_their_published_figures():
    flags = ["--role", "role", "--distance-units", "raw", "--methods", f"{PERSISTENCE},{MIDPOINT}"]
    found = table("compare", real_data("dynamics/lv.csv"), *flags, "--out", "out").set_index("method")
    assert found["wasserstein2"].to_dict() == pytest.approx({"persistence": 0.722, "ot_midpoint": 0.131}, abs=0.001)
    assert found["forecast_wasserstein2"]["persistence"] == pytest.approx(2.510, abs=0.001)
    assert found["mmd"]["ot_midpoint"] == pytest.approx(0.144, abs=0.001)
