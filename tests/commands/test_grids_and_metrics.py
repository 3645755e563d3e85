"""Any parameter as an axis, the shared search for scripts, a study's own metrics, and joint fits."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import errors, run, scripts, study_file, table

# The truth of `drift.py`, but for its options.
NORMAL = """
# units: raw
import numpy as np
from driftmix_script import serve_method

class Normal:
    def __init__(self, shift=0, width=1):
        self.shift, self.width = shift, width
    def fit(self, t, x):
        assert self.width > 0, "no such width"
    def sample(self, t, n, rng):
        return rng.normal(2 * t + self.shift, self.width, n)
    def logpdf(self, t, x):
        return -(((x - 2 * t - self.shift) / self.width) ** 2 + np.log(2 * np.pi * self.width**2)) / 2

serve_method(Normal)
"""
DRIFT = "# provides: samples\nfrom driftmix_script import *\n"
DRIFT += "serve_scenario(with_options(lambda t, n, rng, speed=2: rng.normal(speed * t, 1, n)))"
GAP = "from driftmix_script import serve_metric\nserve_metric(lambda draws, truth: draws.mean() - truth.mean())"


def sweep_of_normal(keys, text=NORMAL, more=""):
    Path("drift.py").write_text(DRIFT)
    Path("gap.py").write_text(GAP)
    study = study_file(
        ["normal"], 2, f"{scripts(normal=text)}{keys}\n[scenario.paper]\nscript = 'drift.py'\n{more}", sizes=[200]
    )
    run("sweep", study, "--out", "out")
    return pd.read_csv("out/summary.csv"), pd.read_csv("out/timings.csv")


def test_a_grid_is_its_variants_with_a_column_for_each_option():
    grid = "[method.a]\nuse = 'mmdfit'\ngrid = { ridge = [0.001, 0.1], components = [3, 10] }"
    run("sweep", study_file(["a", "kde"], 2, grid), "--out", "grid")
    summary = pd.read_csv("grid/summary.csv").set_index("method")
    label = "a[components=3,ridge=0.1]"
    assert list(summary.loc[label, ["components", "ridge", "times"]]) == [3, 0.1, 11]
    assert summary["ridge"].isna().to_dict() == {name: name == "kde" for name in summary.index}
    assert summary["l2"].nunique() == 5
    run("sweep", "study.toml", "--methods", f"{label},kde", "--out", "part")
    assert list(pd.read_csv("part/summary.csv")["method"]) == [label, "kde"]
    one = study_file(["a"], 2, "[method.a]\nuse = 'mmdfit'\noptions = { ridge = 0.1, components = 3 }")
    run("sweep", one, "--out", "one")
    assert pd.read_csv("one/summary.csv")["l2"][0] == summary["l2"][label]
    flags = ["--grid", "mmdfit.components=3,10", "--grid", "mmdfit.ridge=0.001,0.1"]
    assert "8 reused" in run("sweep", one, "--methods", "mmdfit", *flags, "--out", "grid").stderr


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("[method.node]\noptions = { ridge = [0.001, 0.01, 0.1] }", "grid = { ridge"),
        ("[method.node]\noptions = { components = [3, 10] }", "grid = { components"),
        ("[method.node]\ngrid = { component = [3] }", "did you mean 'components'"),
        ("[method.node]\ngrid = { ridge = [0.1, 0.10] }", "twice"),
        ("[method.node]\ngrid = { ridge = [] }", "empty"),
        ("[method.node]\ngrid = { ridge = [1] }\noptions = { ridge = 2 }", "twice"),
        ("[method.node]\ngrid = { ridge = [1] }\nsearch = { ridge = [2] }", "twice"),
        ("[scenario.paper]\ngrid = { sped = [1] }", "did you mean 'speed'"),
        ("[metric.l2]\nscript = 'study.toml'", "second column 'l2'"),
        ("times = [1]", "from 2 to"),
        ("times = [6]\n[[also]]\nscenarios = ['growth']", "times of its own"),
    ],
)
def test_what_cannot_be_an_axis_is_refused(keys, cause):
    assert cause in run("sweep", study_file(["node"], extra=keys), "--out", "out", status=2).stderr


def test_the_number_of_times_is_an_axis():
    run("sweep", study_file(["kde"], 2), "--out", "usual")
    run("sweep", study_file(["kde"], 2, "times = [4, 11]"), "--out", "out")
    rows = pd.read_csv("out/errors.csv")
    few = rows.query("times == 4 and replicate == 1")
    assert list(few["t"]) == pytest.approx(np.arange(7) / 6)
    assert list(few["observed"]) == [1, 0, 1, 0, 1, 0, 1]
    assert errors("out").splitlines()[15:] == errors("usual").splitlines()[1:]
    assert table("simulate", "--times", 4, "--n", 5)["t"].nunique() == 4


def test_a_failed_run_of_a_grid_is_repeated_by_its_command():
    keys = (
        "times = [3]\n[scenario.paper]\ngrid = { speed = [0.5] }\n" + scripts(a=NORMAL) + "grid = { width = [1, -1] }"
    )
    run("sweep", study_file(["a"], 1, keys), "--out", "out")
    command = pd.read_csv("out/failures.csv")["command"].item()
    assert "no such width" in run(*shlex.split(command)[1:], status=1).stderr
    assert len(table(*shlex.split(command.replace("-1", "1"))[1:])) == 5
    assert list(pd.read_csv("out/summary.csv")["width"]) == [-1, 1]


def test_distances_and_metrics_are_those_of_two_gaussians():
    more = "grid = { speed = [2, 0] }\n[metric.gap]\nscript = 'gap.py'"
    summary, _ = sweep_of_normal("grid = { shift = [0, 1] }", "# provides: samples" + NORMAL, more)
    found = summary.set_index(["speed", "shift"])
    assert list(found["gap"][[(2, 0), (2, 1), (0, 0), (0, 1)]]) == pytest.approx([0, 1, 1, 2], abs=0.04)
    assert found["gap_se"].max() < 0.04
    for where in ("", "midpoint_"):
        assert found[f"{where}wasserstein"][2, 1] == pytest.approx(1, abs=0.04)
        assert found[f"{where}energy_distance"][2, 1] == pytest.approx(0.5418, abs=0.04)
        assert found[f"{where}energy_distance"][2, 0] < 0.002


def test_a_metric_on_real_data_sees_each_time_in_the_units_of_the_data():
    t = np.repeat([0, 1, 2, 3], 200)
    pd.DataFrame({"t": t, "x": 2 * t + np.random.default_rng(1).normal(size=len(t))}).to_csv("d.csv", index=False)
    Path("gap.py").write_text(GAP.replace("truth: draws.mean() - truth.mean()", "truth, t: draws.mean() - 2 * t"))
    Path("s.toml").write_text(
        "methods = ['a']\ndatasets = ['d']\n[dataset.d]\npath = 'd.csv'\n[metric.gap]\nscript = 'gap.py'\n"
        + scripts(a=NORMAL)
        + "grid = { shift = [0, 3] }"
    )
    run("sweep", "s.toml", "--out", "out")
    scores = pd.read_csv("out/scores.csv")
    assert list(scores["gap"]) == pytest.approx(list(scores["shift"]), abs=0.2)
    assert set(table("runs", "out")["source"]) == {"data"}


@pytest.mark.parametrize("comment", ["", "# provides: samples"])
def test_a_search_chooses_a_scripts_options_on_held_out_rows(comment):
    _, timings = sweep_of_normal("search = { shift = [0, 5, 2], width = [4, -1, 1] }", comment + NORMAL)
    assert set(timings["options"]) == {"shift=0 width=1"}
    assert set(timings["candidates"]) == {9}
    assert "3 candidate(s) failed" in timings["reason"][0]


def test_a_search_keeps_to_the_budget_and_suits_a_built_in_method():
    _, timings = sweep_of_normal(f"search = {{ shift = {list(range(-7, 13))} }}")
    assert set(timings["options"]) == {"shift=0"}
    assert timings["candidates"].max() <= 16
    keys = (
        "[method.a]\nuse = 'kde'\nsearch = { bandwidth = [0.01, 0.5, 30] }\n[method.kde]\noptions = { bandwidth = 0.5 }"
    )
    run("sweep", study_file(["a", "kde"], 2, keys, sizes=[100]), "--out", "kde")
    searched, fixed = pd.read_csv("kde/summary.csv")["l2"]
    assert searched == pytest.approx(fixed, rel=1e-6)


def test_the_joint_fit_learns_the_dependence_that_the_per_time_fit_must_lose():
    keys = "times = [4]\n[scenario.paper]\nuse = 'paths'\noptions = { clusters = 1, correlation = 0.8 }\n"
    keys += "".join(
        f"[method.{name}]\noptions = {{ components = 1, covariance = 'full' }}\n" for name in ("joint", "mmdfit")
    )
    run("sweep", study_file(["joint", "oracle", "mmdfit"], 2, keys, sizes=[1000], dims=[2]), "--out", "out")
    summary = pd.read_csv("out/summary.csv").set_index("method")
    assert summary["path_divergence"]["oracle"] == pytest.approx(-3 * np.log(1 - 0.8**2), abs=0.15)
    assert summary["path_divergence"]["joint"] < 0.5
    assert summary["relative_l2"]["joint"] < 0.1
    run("sweep", study_file(["joint", "kde"], 1), "--out", "unlinked")
    assert "one row at every time" in pd.read_csv("unlinked/failures.csv")["reason"].item()
