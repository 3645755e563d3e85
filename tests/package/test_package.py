"""Runs in an empty environment outside the checkout, against the installed wheel."""

import os
import pickle
import re
import shutil
import signal
import subprocess
import threading
import time
from pathlib import Path

import driftmix
import numpy as np
import pandas as pd
import pytest
from driftmix.sklearn import DriftMix
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.utils.estimator_checks import parametrize_with_checks

rng = np.random.default_rng(1)
T = rng.uniform(0, 1, 600)
X = 3 * T + rng.normal(size=600) + 8 * rng.integers(2, size=600)


def command(*words):
    return subprocess.run(["driftmix", *map(str, words)], check=True, capture_output=True, text=True).stdout


def test_a_model_answers_with_the_documented_shapes_and_pickles(tmp_path):
    model = driftmix.fit(T, X, method="moving")
    grid = np.linspace(-10, 20, 3001)
    assert model.pdf(0.5, grid).sum() * 0.01 == pytest.approx(1)
    assert model.cdf(0.5, model.quantile(0.5, [0.2, 0.7])) == pytest.approx([0.2, 0.7])
    assert model.quantile([0.2, 0.5, 0.8], [0.1, 0.9]).shape == (3, 2)
    assert model.sample(0.5, 7).shape == (7, 1)
    assert model.weights(0.5) == pytest.approx([0.5, 0.5], abs=0.06)
    model.save(tmp_path / "m.json")
    for copy in (pickle.loads(pickle.dumps(model)), driftmix.load(tmp_path / "m.json")):
        assert np.array_equal(copy.logpdf(T, X), model.logpdf(T, X))
    model.plot(tmp_path / "m.png", T, X)
    assert (tmp_path / "m.png").read_bytes().startswith(b"\x89PNG")


def test_dated_pandas_columns_give_the_commands_model(tmp_path):
    table = pd.DataFrame({"when": pd.Timestamp("2025-01-01") + pd.to_timedelta((T * 900).round(), "h"), "level": X})
    table.to_csv(tmp_path / "d.csv", index=False)
    command("fit", tmp_path / "d.csv", "--method", "kde", "--out", tmp_path / "m.json")
    ours = driftmix.fit(table["when"], table["level"], "kde")
    assert ours.logpdf("2025-01-20", [1, 9]) == pytest.approx(
        driftmix.load(tmp_path / "m.json").logpdf("2025-01-20", [1, 9])
    )


def test_errors_are_the_commands():
    with pytest.raises(ValueError, match="did you mean 'components'"):
        driftmix.fit(T, X, componets=3)
    with pytest.warns(UserWarning, match="skipped 1 of 600"):
        model = driftmix.fit(T, np.r_[np.nan, X[1:]], "gamlss")
    with pytest.raises(driftmix.InputError, match=r"outside the fitted range.*model\.extrapolating\(\)"):
        model.pdf(2, 0)


def test_a_long_fit_releases_the_gil_and_answers_ctrl_c():
    started = time.monotonic()
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        driftmix.fit(T, X, "mmdfit", steps=2_000_000, patience=0, components=20, bandwidth=1)
    assert time.monotonic() - started < 30  # Uninterrupted, it would take hours.


def test_grid_search_finds_two_components():
    search = GridSearchCV(DriftMix("moving"), {"components": [1, 2]}, cv=KFold(3), error_score="raise")
    assert search.fit(np.c_[T, X]).best_params_ == {"components": 2}


@parametrize_with_checks([DriftMix(), DriftMix("moving")])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


def test_masked_entries_are_missing():
    hidden = np.arange(600) % 10 == 0
    expected = driftmix.fit(T[~hidden], X[~hidden], "kde").quantile(0.5, 0.02)
    for t, x in [(T, np.ma.array(np.where(hidden, -9999, X), mask=hidden)), (np.ma.array(T + hidden, mask=hidden), X)]:
        with pytest.warns(UserWarning, match="skipped 60 of 600"):
            assert driftmix.fit(t, x, "kde").quantile(0.5, 0.02) == expected


def test_a_window_is_the_same_in_any_unit():
    t = pd.Timestamp("2025-01-01") + pd.to_timedelta((T * 900).round(), "h")
    widths = [2, "48h", pd.Timedelta("2D"), np.timedelta64(2, "D"), np.timedelta64(2 * 86400 * 10**9, "ns")]
    assert len({float(driftmix.fit(t, X, "kde", window=width).pdf("2025-01-20", 1)) for width in widths}) == 1


def test_the_command_sweeps_and_runs_a_cgm_study(tmp_path):
    assert "relative_l2" in command("run", "paper", "--scenario", "paper", "--method", "kde", "--dim", 1, "--n", 20)
    study = tmp_path / "s.toml"
    study.write_text('scenarios=["paper"]\nmethods=["kde"]\ndims=[2]\nsizes=[20]\nreplicates=2')
    command("sweep", study, "--out", tmp_path / "sweep")
    command("report", tmp_path / "sweep")
    command("cgm", "simulate", "--subjects", 2, "--weeks", 2, "--out", tmp_path / "cohort")
    command("cgm", "study", tmp_path / "cohort", "--out", tmp_path / "trial")
    assert all("<img" in (tmp_path / name / "report.html").read_text() for name in ("sweep", "trial"))


def test_a_trial_takes_outcomes_and_gives_forecasts(tmp_path):
    cohort = driftmix.cgm.simulate(tmp_path / "cohort", subjects=6, weeks=4)
    lab = pd.read_csv(cohort / "roster.csv").assign(before=[7, 8, 9, 7, 9, 8])
    lab["after"] = lab["before"] - (lab["arm"] == "treatment")
    trial = driftmix.cgm.study(cohort, outcomes=lab, outcome={"a1c": ["before", "after"]}, cache=tmp_path / "cache")
    assert trial.outcomes["estimate"].item() == pytest.approx(-1)
    rows = driftmix.cgm.forecast(cohort, tmp_path / "out", cache=tmp_path / "cache")
    assert list(rows["radius"]) == pytest.approx(list(pd.read_csv(tmp_path / "out/forecast.csv")["radius"]))


def test_the_guide_to_panels_runs(tmp_path, monkeypatch):
    if not shutil.which("Rscript"):
        pytest.skip("its data comes with R")
    page = (Path(__file__).parent / "panels.md").read_text()
    monkeypatch.chdir(tmp_path)
    subprocess.run(["Rscript", "-"], input=re.findall(r"'END'\n(.*?)END", page, re.DOTALL)[0], text=True, check=True)
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0], found := {})
    assert pd.read_csv("z-scores.csv").shape == (len(found["patient"]), 7)
    one = pickle.loads(pickle.dumps(found["model"].of_values("bili"))).given(sex="f")
    assert one.quantile(3, 0.5) == found["model"].given(sex="f").quantile(3, [0.5])[0, 0]
    assert list(driftmix.bands(one, at=3, p=0.5).columns) == ["year", "p", "quantile", "lower", "upper"]


@pytest.mark.parametrize(("page", "made"), [("python.md", "model.json"), ("benchmarking.md", "tail.tex")])
def test_the_guides_examples_run(page, made, tmp_path, monkeypatch):
    blocks = re.findall(r"```python\n(.*?)```", (Path(__file__).parent / page).read_text(), re.DOTALL)
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks), {})
    assert (tmp_path / made).exists()
