"""Studies of real data, scripts' requirements, the oracle, and how reports open."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import DATA, ROOT, run, scripts, study_file, table


def growth(seed=1):
    rng = np.random.default_rng(seed)
    child, age = np.repeat(np.arange(60), 6), np.tile(np.arange(6), 60)
    height = 50 + 8 * age + rng.normal(0, 3, 60)[child] + rng.normal(size=len(age))
    pd.DataFrame({"age": age, "height": height, "child": child, "part": child % 4 - 1}).to_csv(
        "growth.csv", index=False
    )


def data_study(methods=("gamlss", "kde"), keys="", extra=""):
    Path("data.toml").write_text(
        f"methods = {list(methods)}\ndatasets = ['growth']\n{extra}\n"
        f"[dataset.growth]\npath = 'growth.csv'\ntime = 'age'\nvalues = ['height']\nsubject = 'child'\n{keys}"
    )
    return "data.toml"


@pytest.mark.slow
def test_compare_is_a_study_of_one_data_set():
    growth()
    run("sweep", data_study(), "--out", "out")
    scores = pd.read_csv("out/scores.csv")
    assert list(scores.columns[:4]) == ["dataset", "method", "log_density", "log_density_se"]
    flags = ["--time", "age", "--values", "height", "--subject", "child", "--methods", "gamlss,kde"]
    ranking = table("compare", "growth.csv", *flags, "--out", "compared").drop(columns="fit_seconds")
    pd.testing.assert_frame_equal(scores[ranking.columns], ranking)
    run("report", "out")
    assert "By held-out log density, gamlss ranks best" in Path("out/report.html").read_text()


def test_given_folds_are_scored_as_a_user_would_by_hand():
    growth()
    run("sweep", data_study(["gamlss"], "fold = 'part'\nsupport = [0, inf]"), "--out", "out")
    rows, logs = pd.read_csv("growth.csv"), []
    for part in range(3):
        rows[rows["part"] != part].to_csv("train.csv", index=False)
        rows[rows["part"] == part].to_csv("test.csv", index=False)
        flags = ["--time", "age", "--values", "height", "--subject", "child", "--support", "0,inf"]
        run("fit", "train.csv", *flags, "--method", "gamlss", "--out", "m.json")
        logs.append(table("eval", "m.json", "test.csv", "--what", "logpdf"))
    scored, found = pd.concat(logs), pd.read_csv("out/scores.csv").iloc[0]
    by_child = scored.groupby("child")["logpdf"].mean()
    assert found["rows"] == 270
    assert found["log_density"] == pytest.approx(by_child.mean())
    assert found["log_density_se"] == pytest.approx(by_child.sem())
    assert found["worst_log_density"] == pytest.approx(scored["logpdf"].min())
    again = table("run", "data.toml", "--dataset", "growth", "--method", "gamlss", "--replicate", 2)
    assert again["log_density"][0] == pytest.approx(logs[1]["logpdf"].mean())


def test_results_are_keyed_by_content_and_shards_and_dask_agree():
    def scores(folder):
        return pd.read_csv(f"{folder}/scores.csv").drop(columns="fit_seconds")

    growth()
    run("sweep", data_study(), "--out", "whole")
    for shard in (1, 2):
        run("sweep", "data.toml", "--shard", f"{shard}/2", "--out", f"shard{shard}")
    run("merge", "shard1", "shard2", "--out", "merged")
    run("sweep", "data.toml", "--dask", "local", "--threads", 1, "--out", "dask")
    for folder in ("merged", "dask"):
        pd.testing.assert_frame_equal(scores(folder), scores("whole"))
    Path("growth.csv").write_text(Path("growth.csv").read_text().replace(",", ";"))
    assert "0 to compute" in run("sweep", "data.toml", "--out", "whole").stderr
    growth(seed=2)
    assert " 0 reused" in run("sweep", "data.toml", "--out", "whole").stderr


def test_optional_data_is_found_through_the_environment_or_named_as_missing():
    growth()
    data_study(keys="[dataset.more]\npath = '$MORE/growth.csv'\nvalues = 'height'\noptional = true\nleft_out = 0")
    Path("data.toml").write_text(Path("data.toml").read_text().replace("['growth']", "['growth', 'more']"))
    assert "missing: more" in run("sweep", "data.toml", "--out", "out").stderr
    assert "data sets: growth, more" in run("sweep", "data.toml", "--out", "out", env=os.environ | {"MORE": "."}).stderr
    Path("growth.csv").unlink()
    assert "there is no file growth.csv" in run("sweep", "data.toml", "--out", "out", status=2).stderr


def test_requirements_enter_the_provenance_and_a_missing_one_names_its_command():
    growth()
    extra = scripts(lacking="# requires: numpy, no-such-package\n") + f"[method.gmr]\nscript = '{ROOT}/rivals/gmr.py'"
    run("sweep", data_study(["gmr", "lacking"], "folds = 1\nleft_out = 0", extra), "--out", "out")
    status = pd.read_csv("out/scores.csv").set_index("method")["status"]
    assert status["gmr"] == "ok"
    assert status["lacking"].endswith("-m pip install no-such-package")
    methods = json.loads(Path("out/provenance.json").read_text())["study"]["methods"]
    assert methods[1]["requirements"] == {"numpy": np.__version__, "no-such-package": ""}
    assert "failed: lacking on growth" in run("merge", "out", "--out", "merged").stderr


@pytest.mark.tools
def test_the_shash_rival_ties_with_the_right_model():
    growth()
    extra = f"[method.shash]\nscript = '{ROOT}/rivals/shash.R'"
    run("sweep", data_study(["gamlss", "shash"], "folds = 1\nleft_out = 0", extra), "--out", "out")
    scores = pd.read_csv("out/scores.csv")
    for score in ("log_density", "energy_score"):
        assert scores[score][1] == pytest.approx(scores[score][0], rel=0.06)


def test_the_oracle_is_a_floor_that_is_never_ranked_and_a_newcomer_stands_beside_the_published():
    study = study_file(["moving", "kde", "oracle"], 4, sizes=(50,), dims=(5,))
    Path(study).write_text(Path(study).read_text().replace("'paper'", "'branching'"))
    run("sweep", study, "--out", "published", "--device", "cpu")
    errors = pd.read_csv("published/summary.csv").set_index("method")["relative_l2"]
    assert errors.idxmin() == "oracle"
    assert list(pd.read_csv("published/by_time.csv").query("observed == 1")["t"].unique()) == [0, 0.25, 0.5, 0.75, 1]
    run("sweep", study, "--methods", "maf", "--out", "mine", "--device", "cpu")
    run("report", "mine", "--beside", "published")
    assert list(pd.read_csv("mine/tables/ranks.csv")["method"]) == ["moving", "maf", "kde"]


def test_a_released_folder_of_real_data_opens():
    shutil.copytree(DATA / "v3" / "results", "old")
    run("merge", "old", "--out", "again")
    old, again = pd.read_csv("old/scores.csv"), pd.read_csv("again/scores.csv")
    pd.testing.assert_frame_equal(again.iloc[:, : old.shape[1]], old)  # Later columns stand at the end.
    shutil.rmtree("old/runs")  # The report then reads the old tables.
    run("report", "old")
    assert "By held-out log density" in Path("old/report.html").read_text()
