"""Getting the data, publishing runs, and checking both against a rerun and the manual."""

import gzip
import hashlib
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import ROOT, run, study_file, table

from plots.studies import claims
from scripts.data import __main__ as data
from scripts.data import over_time, rows, sources
from scripts.replication import agreement, publish, quoted, summaries


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    run("sweep", study_file(name=folder / "study.toml"), "--out", folder / "work")
    publish.publish(folder / "work", folder / "out")
    run("report", folder / "out")
    return folder


@pytest.fixture
def published(swept):
    shutil.copytree(swept, ".", dirs_exist_ok=True)
    return Path("out")


def test_published_runs_can_be_listed_compared_and_redrawn(published):
    assert table("runs", published)["l2"].tolist() == pytest.approx(table("runs", "work")["l2"].tolist(), rel=1e-5)
    assert agreement.agreement(published, Path("work"))[0]
    assert list(summaries.unfounded(published)) == []
    run("sweep", study_file(extra="[method.kde]\nuse = 'kde'\noptions = { bandwidth = 3 }"), "--out", "other")
    agrees, words = agreement.agreement(published, Path("other"))
    assert not agrees
    assert words.endswith("see kde")


@pytest.mark.parametrize(
    ("name", "column", "problem"),
    [
        ("summary.csv", "relative_l2", "relative_l2 in summary.csv"),
        ("summary.csv", "log_density_se", "log_density_se in summary.csv"),
        ("runs.csv.gz", "cdf_error", "cdf_error in summary.csv"),
        ("paired.csv.gz", "l2", "l2 in paired.csv"),
        ("by_time.csv.gz", "l2", "l2 in by_time.csv"),
        ("tables/ranking.csv", "mean rank", "tables/ranking.csv"),
    ],
)
def test_a_figure_that_does_not_follow_is_named(published, name, column, problem):
    edited = pd.read_csv(published / name)
    edited[column] = edited[column] * np.r_[1.02, np.ones(len(edited) - 1)]
    edited.to_csv(published / name, index=False)
    assert problem in summaries.unfounded(published)


def test_a_table_that_is_missing_or_reworded_is_named(published):
    assert list(summaries.unlike_their_twins(published)) == []
    (published / "tables/relative_l2.md").unlink()
    assert list(summaries.unfounded(published)) == ["tables/relative_l2.md"]
    ranking = published / "tables/ranking.md"
    ranking.write_text(ranking.read_text().replace("kde", "ours"))
    assert list(summaries.unlike_their_twins(published)) == ["tables/ranking.md"]


def test_scores_on_data_follow_from_their_folds():
    run("simulate", "--n", 23, "--out", "rows.csv")
    Path("s.toml").write_text("methods = ['kde']\ndatasets = ['a']\n[dataset.a]\npath = 'rows.csv'\nleft_out = 2")
    run("sweep", "s.toml", "--out", "work")
    publish.publish(Path("work"), out := Path("out"))
    assert list(summaries.unfounded(out)) == []
    assert b"rows.csv" not in gzip.decompress((out / "runs.csv.gz").read_bytes())
    scores = pd.read_csv(out / "scores.csv")
    scores.assign(log_density=scores["log_density"] + 0.002).to_csv(out / "scores.csv", index=False)
    assert list(summaries.unfounded(out)) == ["log_density in scores.csv"]


def test_the_manual_may_quote_only_what_the_results_give():
    class Figures:
        def ratio(self):
            return [1.26, 0.874]

        def share(self):
            return 0.904

        def errors_table(self):
            return pd.DataFrame({"method": ["kde"], "error": ["0.17"]})

    right = (
        "0.9 to 1.3<!--ratio--> and 90%<!--share-->\n\n<!--table errors-->\n\n|method|error|\n|---|---|\n|kde|0.17|\n\n"
    )
    (page := Path("results.md")).write_text(right)
    assert quoted.differences(page, Figures()) == []
    page.write_text(wrong := right.replace("1.3", "1.2").replace("0.17", "0.16"))
    assert quoted.differences(page, Figures()) == [
        "ratio is 0.9 to 1.3, and not 0.9 to 1.2",
        "the table errors differs",
    ]
    assert quoted.with_results(wrong, Figures()) == right
    page.write_text(right + "It is 2.5 times as fast.")
    assert quoted.differences(page, Figures()) == ["2.5 has no source"]


def test_a_verdict_needs_replicates_and_allows_for_chance():
    cells = pd.MultiIndex.from_product(
        [[1, 10], [20, 50, 100], ["node", "kde", "maf", "gamlss"]], names=["dim", "n", "method"]
    )
    summary = cells.to_frame(index=False).assign(
        scenario="paper", relative_l2_se=0.01, fit_seconds=1, fit_seconds_se=0.01
    )
    summary["relative_l2"] = summary["n"].map({20: 0.8, 50: 0.99, 100: 1.2}).where(summary["method"] == "node", 1)
    found = claims.judge(summary.assign(replicates=100)).set_index("claim")["verdict"]
    assert found["Best for d=10"] == "holds at n = 20; unclear at n = 50; fails at n = 100"
    assert set(claims.judge(summary.assign(replicates=2))["verdict"]) == {"too few replicates"}


def test_data_comes_from_a_pinned_commit_and_must_have_its_checksum(tmp_path, monkeypatch):
    Path("remote/data/realdata").mkdir(parents=True)
    for name, first in (("GoM_data", 0), ("GoM_data_interp_val", 0.5)):
        np.savez(f"remote/data/realdata/{name}.npz", Xs=np.ones((4, 5, 2)) * (first + np.arange(4))[:, None, None])
    Path("config").write_text(f'[url "file://{Path("remote").resolve()}"]\ninsteadOf = https://github.com/a/b\n')
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", str(Path("config").resolve()))
    git = ["git", "-C", "remote", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for words in (["init"], ["add", "."], ["commit", "-m", "data"]):
        sources.run(*git, *words)
    monkeypatch.setattr(sources, "DOWNLOADS", tmp_path / "downloads")
    monkeypatch.setattr(
        over_time, "SNAPMMD", sources.Repository("a/b", sources.run(*git, "rev-parse", "HEAD").decode().strip())
    )

    with pytest.raises(OSError, match="checksum"):
        data.make(Path("gom.csv"))
    assert not Path("gom.csv").exists()
    monkeypatch.setitem(data.CHECKSUMS, "gom.csv", hashlib.sha256(Path("gom.unchecked").read_bytes()).hexdigest())
    data.make(Path("gom.csv"))
    found = pd.read_csv("gom.csv")
    assert found["t"].to_numpy() == pytest.approx(0.8 * found["x2"].to_numpy())
    times = {role: list(own) for role, own in found.groupby("role")["t"].unique().items()}
    assert times == {"train": [0, 0.8, 1.6], "interp": [0.4, 1.2], "forecast": [2.4]}


def test_every_set_has_a_checksum_and_no_scored_row_is_out_of_reach():
    assert {f"{name}.csv" for name in data.RECIPES} == set(data.CHECKSUMS)
    rng = np.random.default_rng(1)
    own = rows.within_reach(
        rows.table(rng, rng.random(50), rng.random(50), g1=["rare"] + ["a"] * 49, c1=rng.random(50))
    )
    for fold in range(5):
        train, test = own[own["fold"] != fold], own[own["fold"] == fold]
        assert all(test[name].between(train[name].min(), train[name].max()).all() for name in ("t", "c1"))
        assert set(test["g1"]) <= set(train["g1"])


def test_reproduce_resumes_after_its_finished_parts_unless_the_sources_have_changed():
    for folder in ("scripts", "build"):
        Path(folder).mkdir()
    shutil.copy(ROOT / "scripts" / "reproduce.sh", "scripts")
    calls, validator = Path("build/calls"), Path("build/driftmix-validate")
    validator.write_text('#!/bin/sh\necho "$1" >>build/calls\ntest "$1" != coverage -o -e build/mended\n')
    validator.chmod(0o755)

    def reproduce():
        calls.write_text("")
        words = ["scripts/reproduce.sh", "full", "inference", "validation"]
        done = subprocess.run(words, env=os.environ | {"JDRF": ""}, check=False, capture_output=True, text=True)
        assert ("the part validation failed" in done.stderr) == (done.returncode != 0)
        return done.returncode, calls.read_text().split()

    everything = ["groups", "dependent", "forecasts", "trial", "coverage"]
    assert reproduce() == (1, everything)
    assert reproduce() == (1, ["trial", "coverage"])
    Path("scripts/new.py").write_text("pass")
    assert reproduce() == (1, everything)
    Path("build/mended").touch()
    assert reproduce() == (0, ["trial", "coverage"])
    assert reproduce() == (0, everything)
