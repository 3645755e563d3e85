"""Nothing of the user's is replaced, nothing stale is left, and a model holds no row or name unless it was asked to."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import distance
from support import DATA, run, study_file


def files_in(folder="."):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "command",
    [
        "test test.csv --values y --group arm --out .",
        "compare test.csv --values y --methods kde --out .",
        "diagnose m.json test.csv --out .",
        "sweep study.toml --out .",
        "cgm study cgm/P01.csv --out cgm",
        "cgm agp cgm --out .",
        "fit test.csv --values y --out girls.csv",
        "fit test.csv --values y --out study.toml",
        "simulate --out girls.csv",
    ],
)
def test_no_output_replaces_a_users_file(command):
    rows = pd.DataFrame({"t": np.arange(80) // 8, "y": np.sin(np.arange(80)), "arm": ["a", "b"] * 40})
    rows.to_csv("test.csv", index=False)
    Path("girls.csv").write_text("t,x1\n0,3.5\n1,4.25\n")
    Path("cgm").mkdir()
    Path("cgm/P01.csv").write_bytes((DATA / "reading" / "two_intervals.csv").read_bytes())
    study_file()
    run("fit", "test.csv", "--values", "y", "--method", "gamlss", "--out", "m.json")
    before = files_in()
    run(*command.split(), status=2)
    assert files_in() == before


def test_an_output_replaces_one_of_its_kind():
    for seed in (1, 2):
        run("simulate", "--n", 20, "--seed", seed, "--out", "rows.csv")
        run("fit", "rows.csv", "--method", "gamlss", "--out", "m.json")
        run("diagnose", "m.json", "rows.csv", "--out", "checks")
    assert "no earlier results of this command" in run("sweep", study_file(), "--out", "checks", status=2).stderr
    assert "new or empty" in run("report", "checks", "--out", ".", status=2).stderr


def test_a_rerun_leaves_nothing_stale_and_keeps_what_the_user_added():
    run("cgm", "agp", DATA / "reading" / "sites", "--out", "profiles")
    Path("profiles/figures/mine.png").write_text("mine")
    for folder in ("profiles", "fresh"):
        run("cgm", "agp", DATA / "reading" / "sites" / "north" / "N1.csv", "--out", folder)
    assert {path.name for path in files_in("profiles")} == {"mine.png", *(path.name for path in files_in("fresh"))}


def test_a_part_of_a_study_leaves_the_rest_in_the_tables():
    run("sweep", study_file(sizes=(20, 30)), "--out", "out")
    whole = Path("out/summary.csv").read_bytes()
    for part in (["--methods", "kde"], ["--sizes", 30, "--replicates", 1]):
        run("sweep", "study.toml", "--out", "out", *part)
        assert Path("out/summary.csv").read_bytes() == whole
    run("sweep", "study.toml", "--out", "out", "--methods", "smooth", "--sizes", 20)
    assert set(pd.read_csv("out/summary.csv")["method"]) == {"kde", "gamlss", "smooth"}
    assert "'gamlss'" in run("sweep", study_file(extra="seed = 2"), "--out", "out", "--methods", "kde", status=2).stderr


@pytest.mark.parametrize("rows_at_last_time", [40, 2])
def test_a_model_of_drift_holds_no_row(rows_at_last_time):
    t = np.repeat([0, 1, 2, 3], [40, 40, 40, rows_at_last_time])
    x = np.random.default_rng(1).normal(size=(len(t), 3)) + t[:, None]
    pd.DataFrame(x, columns=["a", "b", "c"]).assign(t=t).to_csv("rows.csv", index=False)
    assert "holds" not in run("fit", "rows.csv", "--method", "drift", "--set", "steps=5", "--out", "m.json").stderr
    model = json.loads(Path("m.json").read_text())
    kept = [
        np.reshape(own["points"], (-1, 3)) * model["values"]["spread"] + model["values"]["centre"]
        for own in model["parameters"]["snapshots"]
    ]
    assert distance.cdist(np.vstack(kept), x).min() > 0.01
    assert np.cov(kept[0].T) == pytest.approx(np.cov(x[:40].T), abs=1e-3)
    assert min(map(len, kept)) >= 10


def test_only_a_method_that_is_named_keeps_rows_or_names():
    rows = pd.DataFrame(
        {"t": np.arange(240) % 6, "y": np.sin(np.arange(240)), "who": np.repeat(["Ann", "Bo", "Cy", "Di"], 60)}
    )
    rows.to_csv("rows.csv", index=False)
    fit = ["fit", "rows.csv", "--subject", "who", "--out", "m.json"]
    for flags, holds in (([], False), (["--method", "auto"], False), (["--method", "node"], True)):
        assert ("holds the names" in run(*fit, *flags).stderr) == ("Ann" in Path("m.json").read_text()) == holds
    assert "holds every row" in run(*fit, "--method", "kde").stderr
