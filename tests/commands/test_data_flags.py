"""Row weights, stated types, notes as data, and flags in study files."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import run, table


@pytest.fixture
def counted():
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"t": np.repeat(range(5), 40), "y": rng.gamma(4, size=200), "n": rng.integers(0, 4, 200)})
    rows["arm"] = rng.choice(["a", "b"], 200)
    rows.to_csv("counted.csv", index=False)
    rows.loc[rows.index.repeat(rows["n"])].drop(columns="n").to_csv("repeated.csv", index=False)
    return rows


@pytest.mark.parametrize(
    "words",
    [
        "fit {} --method auto --out -",
        "fit {} --method node --group arm --set components=3 --out -",
        "bands {} --method gamlss --at 2 --p 0.5 --replicates 5",
        "region {} --method kde --at 2",
        "test {} --group arm --permutations 99",
    ],
)
def test_counts_give_what_the_repeated_rows_give(counted, words):
    weighted = run(*words.format("counted.csv").split(), "--row-weights", "n", "--weight-kind", "counts")
    assert weighted.stdout == run(*words.format("repeated.csv").split(), "--independent").stdout != ""


def test_weights_and_copies_of_a_measure_are_both_relative(counted):
    words = ["--method", "gamlss", "--out", "-"]
    weighted, repeated = run("fit", "counted.csv", *words, "--row-weights", "n"), run("fit", "repeated.csv", *words)
    assert weighted.stdout == repeated.stdout
    assert "as relative" in weighted.stderr and "are copies of others" in repeated.stderr


@pytest.mark.slow
def test_counts_give_the_same_scores_and_diagnosis(counted):
    run("fit", "repeated.csv", "--method", "kde", "--out", "m.json")
    for words in ("compare {} --methods kde --left-out 1 --out a", "diagnose m.json {} --out b"):
        weighted = table(*words.format("counted.csv").split(), "--row-weights", "n")
        repeated = table(*words.format("repeated.csv").split())
        pd.testing.assert_frame_equal(
            *(own.drop(columns="fit_seconds", errors="ignore") for own in (weighted, repeated))
        )


def test_whole_weights_can_be_said_to_be_relative(counted):
    counted.assign(n=counted["n"] / 8).to_csv("shares.csv", index=False)
    words = ["--method", "gamlss", "--row-weights", "n", "--out", "-"]
    stated = run("fit", "counted.csv", *words, "--weight-kind", "relative").stdout
    assert (
        stated
        == run("fit", "shares.csv", *words).stdout
        != run("fit", "counted.csv", *words, "--weight-kind", "counts").stdout
    )


def test_stated_types_are_not_guessed_at(counted):
    counted.assign(t=20250301 + counted["t"], arm=counted["arm"].replace("a", "NA")).to_csv("odd.csv", index=False)
    words = ["fit", "odd.csv", "--values", "y", "--group", "arm", "--method", "kde", "--out", "m.json", "--types"]
    run(*words, "number,number,integer,text")
    first_row = run("quantile", "m.json", "--at", 20250302.5, "--p", 0.5).stdout.splitlines()[1]
    assert first_row.startswith('"NA",20250302.5,')
    assert "has 4 columns, and --types states 2" in run(*words, "number,number", status=2).stderr
    assert "line 2" in run(*words, "number,number,integer,number", status=2).stderr


def test_a_program_gets_notes_and_errors_as_a_table(counted):
    listening = os.environ | {"DRIFTMIX_NOTES": "notes.csv"}
    run("fit", "counted.csv", "--method", "gamlss", "--row-weights", "n", "--out", "m.json", env=listening)
    assert pd.read_csv("notes.csv")["kind"].unique().tolist() == ["remark", "summary", "warning", "choice"]
    run("sample", "m.json", "--at", 9, status=2, env=listening)
    [(kind, text)] = pd.read_csv("notes.csv").to_numpy()
    assert kind == "error" and "`extrapolate`" in text


def test_a_study_takes_the_flags_of_compare(counted):
    counted.assign(part=counted.index % 3).to_csv("folds.csv", index=False)
    keys = {"group": "arm", "row_weights": "n", "weight_kind": "relative", "fold": "part", "folds": 2, "left_out": 1}
    lines = "".join(f"{key} = {value!r}\n" for key, value in keys.items())
    Path("study.toml").write_text(f"methods = ['mmdfit']\ndatasets = ['d']\n[dataset.d]\npath = 'folds.csv'\n{lines}")
    run("sweep", "study.toml", "--out", "swept")
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in keys.items()]
    compared = table("compare", "folds.csv", "--methods", "mmdfit", "--out", "compared", *flags)
    scores = ["log_density", "wasserstein", "rows"]
    assert pd.read_csv("swept/scores.csv")[scores].iloc[0].tolist() == pytest.approx(compared[scores].iloc[0].tolist())
    assert compared["rows"][0] == ((counted.index % 3 < 2) & (counted["n"] > 0)).sum()
