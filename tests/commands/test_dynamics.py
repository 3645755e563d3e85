import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import ROOT, real_data, run, table

QUICK = ["--method", "drift", "--set", "steps=300", "--set", "members=1"]
VALUES = ["prey", "predators"]


def ponds(*months):
    Path("ponds.csv").write_bytes(
        subprocess.check_output([sys.executable, ROOT / "examples" / "predator_prey.py", *map(str, months)])
    )
    return pd.read_csv("ponds.csv")


@pytest.mark.slow
def test_auto_bridges_and_forecasts_with_drift_inside_its_bounds():
    later = ponds(4.5, 9).groupby("month").mean()
    ponds(*range(9))
    said = run("fit", "ponds.csv", "--method", "auto", "--out", "m.json").stderr
    assert "between and after the snapshots, drift" in said and "times the error (W1) of copying" in said
    drawn = table("sample", "m.json", "--at", "4.5,9", "--forecast").groupby("month").mean()
    assert np.allclose(drawn, later, rtol=0.05)

    points = later.reset_index()
    points.to_csv("points.csv", index=False)
    found = table("eval", "m.json", "points.csv", "--what", "velocity", "--forecast")
    assert list(found) == ["month", *VALUES, "velocity_prey", "velocity_predators"]
    assert np.allclose(found["velocity_prey"], points.eval("prey * (1 - 0.4 * predators)"), atol=0.35)
    assert np.allclose(found["velocity_predators"], points.eval("predators * (0.15 * prey - 0.6)"), atol=0.15)
    inside = table("eval", "m.json", "points.csv", "--what", "velocity", "--outside", "missing")
    assert inside.isna().sum().tolist() == [0, 0, 0, 1, 1]

    paths = table("paths", "m.json", "points.csv", "--at", "9,4.5", "--forecast")
    assert list(paths) == ["point", "month", *VALUES] and paths["point"].tolist() == [1, 1, 2, 2]
    assert np.allclose(paths[VALUES], later.loc[[9, 4.5, 9, 4.5]], rtol=0.08)
    run("plot", "m.json", "ponds.csv", "--forecast", "--out", "m.svg")
    assert "streamlines" in Path("m.svg").read_text()


@pytest.mark.parametrize(("scenario", "seed"), [("abrupt", 1), ("serial", 3)])
def test_auto_takes_neither_a_jump_nor_noisy_days_for_dynamics(scenario, seed):
    run("simulate", "--scenario", scenario, "--dim", 5, "--n", 100, "--seed", seed, "--out", "d.csv")
    assert "snapshots, drift" not in run("fit", "d.csv", "--method", "auto", "--out", "m.json").stderr


def test_groups_and_dates_have_their_own_paths():
    rows = ponds(0, 1, 2, 3)
    rows["month"] = pd.Timestamp("2025-01-01") + pd.to_timedelta(rows["month"], "D")
    both = pd.concat([rows.assign(lake="a"), rows.assign(lake="b", prey=10 - rows["prey"])])
    both.to_csv("both.csv", index=False)
    run("fit", "both.csv", "--group", "lake", *QUICK, "--out", "m.json")
    means = both.groupby(["month", "lake"], as_index=False).mean()
    means.head(2).to_csv("starts.csv", index=False)
    paths = table("paths", "m.json", "starts.csv", "--at", "2025-01-04")
    assert paths[["lake", "point"]].to_numpy().tolist() == [["a", 1], ["b", 2]]
    assert (pd.to_datetime(paths["month"]) == "2025-01-04").all()
    assert np.allclose(paths[VALUES], means.tail(2)[VALUES], atol=0.15)


def test_a_model_that_cannot_go_on_names_one_that_can():
    ponds(0, 1, 2)
    run("fit", "ponds.csv", "--method", "kde", "--out", "m.json")
    assert "'drift', 'smooth' or 'auto'" in run("sample", "m.json", "--at", 3, "--forecast", status=2).stderr
    assert "fit 'drift'" in run("paths", "m.json", "ponds.csv", "--at", 1, status=2).stderr
    assert "only repeats the distribution" in run("sample", "m.json", "--at", 3, "--extrapolate").stderr
    assert run("sample", "m.json", "--at", 2, "--extrapolate").stderr == ""


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        (["couplings", 0, "to", 0], 150, "'to' names no row"),
        (["snapshots", 1, "weights", 0], 0, "'weights' is out of range"),
        (["field", "gap"], 1e-9, "gap is not that of the times"),
        (["field", "hidden"], 31, "'network'"),
        (["couplings", 0, "trust"], 7, "'trust' is not between"),
    ],
)
def test_a_damaged_drift_model_is_refused(path, value, cause):
    ponds(0, 1)
    run("fit", "ponds.csv", "--method", "drift", "--set", "steps=1", "--out", "m.json")
    saved = json.loads(Path("m.json").read_text())
    part = saved["parameters"]
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = value
    Path("m.json").write_text(json.dumps(saved))
    assert cause in run("sample", "m.json", "--at", 0.5, status=2).stderr


@pytest.mark.parametrize(
    ("name", "between", "beyond"), [("lv", 0.06, 0.5), ("repressilator", 0.15, 1.2), ("gom", 0.025, 0.1)]
)
@pytest.mark.slow
def test_drift_is_near_the_left_out_snapshots(name, between, beyond):
    flags = ["--methods", "drift", "--role", "role", "--draws", 1000, "--distance-units", "raw", "--out", "out"]
    scores = table("compare", real_data(f"dynamics/{name}.csv"), *flags).iloc[0]
    assert scores["wasserstein"] < between and scores["forecast_wasserstein"] < beyond


@pytest.mark.parametrize("times, death", [(3, 2), (5, 3), (6, 4)])
def test_a_cluster_that_dies_later_stands_still_until_then(times, death):
    rng = np.random.default_rng(1)
    t = np.repeat(range(times), 200)
    doomed = (np.arange(len(t)) % 2 == 0) & (t < death)
    rows = pd.DataFrame({"t": t, "a": rng.normal(10 * doomed), "b": rng.normal(t * ~doomed)})
    rows.to_csv("rows.csv", index=False)
    run("fit", "rows.csv", "--method", "drift", "--out", "m.json")
    drawn = table("sample", "m.json", "--at", death - 1.5, "--n", 2000)["a"]
    assert drawn.between(3, 7).mean() < 0.03 and drawn[drawn > 5].mean() == pytest.approx(10, abs=0.4)
