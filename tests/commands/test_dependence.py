"""What a table's structure says of its rows, and tables that must not set those rules off."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import signal
from support import run, table

RNG = np.random.default_rng(7)
N = 240
AGES = RNG.uniform(20, 80, N)
VISITS = np.tile(range(6), N // 6)
NOISE = RNG.normal(size=N)
WAVES = pd.Series(NOISE).ewm(alpha=0.1).mean().to_numpy()
IDS = np.repeat(range(N // 6), 6)
SCORES = RNG.poisson(12, N)


def notes_on(columns, *words, status=0):
    pd.DataFrame(columns).to_csv("rows.csv", index=False)
    return run(
        "fit", "rows.csv", "--values", "y", "--method", "gamlss", "--out", "m.json", *words, status=status
    ).stderr


def frequencies(values):
    counts = pd.DataFrame({"t": VISITS, "y": values}).value_counts().rename("n").reset_index()
    return counts.to_dict("list")


@pytest.mark.parametrize(
    "columns, verdict",
    [
        ({"t": range(N), "y": NOISE}, "for a series"),
        ({"t": pd.bdate_range("2024-01-01", periods=N), "y": WAVES}, "for a series"),
        ({"t": pd.date_range("2001-01-01", periods=N, freq="MS"), "y": WAVES}, "for a series"),
        ({"t": VISITS, "y": NOISE, "patient": IDS}, "each 'patient' for a subject"),
        ({"t": VISITS, "y": NOISE, "mark": [f"K{i}" for i in IDS]}, "each 'mark' for a subject"),
        ({"t": AGES, "y": NOISE, "cow": [f"K{i}" for i in IDS]}, "each 'cow' for a subject"),
        ({"t": VISITS // 2, "y": NOISE, "tree": [f"K{i}" for i in IDS]}, "each 'tree' for a subject"),
        ({"t": np.repeat(AGES[:80], 3), "y": np.repeat(NOISE[:80], 3)}, "160 rows are copies"),
    ],
)
def test_the_structure_is_found_and_can_be_denied(columns, verdict):
    assert verdict in notes_on(columns)
    assert verdict not in notes_on(columns, "--independent")


@pytest.mark.parametrize(
    "columns",
    [
        {"t": AGES, "y": NOISE + 5 * np.sin(AGES / 5)},
        {"t": AGES, "y": NOISE / 1000 + np.exp(AGES / 30)},
        {"t": AGES, "y": NOISE + 10 * (AGES > 50)},
        {"t": AGES.round(), "y": NOISE, "id": range(N), "site_id": IDS % 8, "sex": RNG.choice(["f", "m"], N)},
        {"t": AGES, "y": NOISE, "animal": RNG.choice(["cat", "dog"], N), "town": RNG.choice(list("abcdefghij"), N)},
        {"t": np.sort(AGES), "y": NOISE, "decade": [f"d{age // 10}" for age in np.sort(AGES)]},
        {"t": AGES, "y": NOISE, "town": np.repeat(list("abcdef"), N // 6)},
        {"t": np.repeat(range(N // 2), 2), "y": NOISE + 5 * np.sin(np.arange(N) / 20)},
        {
            "t": np.repeat(range(N), 6),
            "y": np.repeat(50 * np.sqrt(range(N)), 6) + np.random.default_rng(1).normal(size=6 * N),
        },
        {"t": VISITS, "y": SCORES},
        {"t": VISITS, "y": 2.0**SCORES},
        {"t": VISITS, "y": SCORES * 0.45359237 + 30 * VISITS},
        {"t": VISITS, "y": np.maximum(NOISE, 0.8)},
        {"t": VISITS, "y": np.where(IDS % 3 == 0, (12 + 4 * NOISE).round(1), SCORES)},
    ],
)
def test_separate_people_are_left_alone(columns):
    assert "--independent" not in notes_on(columns)


def test_what_is_unclear_stops_and_names_the_flags():
    uneven = {"t": np.sort(AGES), "y": WAVES}
    assert "--series" in notes_on(uneven, status=2)
    notes_on(uneven, "--series")
    assert "only one of" in notes_on(uneven, "--series", "--independent", status=2)
    assert "'family_id' or of 'patient'" in notes_on(
        {"t": VISITS, "y": NOISE, "family_id": IDS // 2, "patient": IDS}, status=2
    )


def test_a_series_with_two_readings_at_a_time_stops():
    twice = {"t": np.repeat(range(N), 2), "y": np.repeat(WAVES, 2) + np.random.default_rng(1).normal(0, 0.03, 2 * N)}
    assert "--series" in notes_on(twice, status=2)
    notes_on(twice, "--series")


@pytest.mark.parametrize("labels", [8000 + IDS, [f"K{i}" for i in IDS], [f"job{i % 6}" for i in IDS]])
def test_labels_that_are_nested_in_the_groups_are_asked_about(labels):
    rows = pd.DataFrame({"t": AGES, "y": NOISE, "tag": labels, "arm": IDS % 2}).sort_values("t")
    assert "--subject tag" in notes_on(rows, "--group", "arm", status=2)
    assert "each 'patient'" in notes_on(rows.assign(patient=IDS[rows.index]), "--group", "arm")
    notes_on(rows, "--group", "arm", "--independent")
    notes_on(rows.assign(arm=np.arange(N) % 2), "--group", "arm")


def test_whole_weights_are_counts_only_in_a_table_of_frequencies():
    assert f"as counts of {N} rows" in notes_on(frequencies(SCORES), "--row-weights", "n")
    for values in (NOISE, SCORES):
        assert "as relative" in notes_on(
            {"t": VISITS, "y": values, "n": RNG.integers(50, 400, N)}, "--row-weights", "n"
        )


def test_subjects_that_were_not_named_stay_out_of_the_model():
    pd.DataFrame({"t": VISITS, "y": NOISE, "patient": [f"Name{i}" for i in IDS]}).to_csv("rows.csv", index=False)
    run("fit", "rows.csv", "--set", "components=2", "--out", "m.json")
    assert "Name1" not in json.dumps(json.loads(Path("m.json").read_text()))


def test_a_test_of_one_window_has_a_report():
    pd.DataFrame({"t": np.tile(range(N // 2), 2), "y": NOISE, "arm": np.repeat(["a", "b"], N // 2)}).to_csv(
        "rows.csv", index=False
    )
    assert len(table("test", "rows.csv", "--group", "arm", "--window", 1000, "--out", "report")) == 2
    assert Path("report/report.html").exists()


def test_dropout_is_reported_and_makes_no_difference():
    rng = np.random.default_rng(3)
    y = 2 * rng.normal(size=(400, 1)) + rng.normal(size=(400, 5))
    leaves = (y > 0) & (rng.random(y.shape) < 0.4) & (np.arange(400) >= 200)[:, None]
    ids, visits = np.nonzero(leaves.cumsum(axis=1) - leaves == 0)
    rows = pd.DataFrame({"id": ids, "t": visits, "arm": np.where(ids < 200, "a", "b"), "y": y[ids, visits]})
    rows.to_csv("rows.csv", index=False)
    assert rows.query("t == 4").groupby("arm")["y"].mean().diff().iloc[1] < -0.8
    assert f"{leaves[:, :4].any(axis=1).sum()} of 200 in 'b'" in run("test", "rows.csv", "--group", "arm").stderr
    assert table("test", "rows.csv", "--group", "arm")["p"][0] > 0.05
    rows.sample(frac=1, random_state=1).to_csv("shuffled.csv", index=False)
    assert run("test", "shuffled.csv", "--group", "arm").stdout == run("test", "rows.csv", "--group", "arm").stdout


def test_imputed_contrasts_of_yes_or_no_stay_within_one():
    rng = np.random.default_rng(3)
    y = 2 * rng.normal(size=(120, 1)) + rng.normal(size=(120, 4)) > 0
    leaves = y & (rng.random(y.shape) < 0.3)
    ids, visits = np.nonzero(leaves.cumsum(axis=1) - leaves == 0)
    rows = pd.DataFrame({"id": ids, "t": visits, "arm": np.where(ids < 60, "a", "b"), "y": 1 * y[ids, visits]})
    rows.to_csv("rows.csv", index=False)
    words = ["contrast", "rows.csv", "--values", "y", "--group", "arm", "--at", 3, "--p", 0.5, "--method", "smooth"]
    done = run(*words, "--discrete", "y")
    assert "imputed" in done.stderr
    found = pd.read_csv(io.StringIO(done.stdout)).iloc[0]
    assert -1 <= found["lower"] <= 0 <= found["upper"] <= 1


@pytest.mark.parametrize("visits", [1, 3])
def test_a_crossover_may_run_on_in_time(visits):
    rng = np.random.default_rng(5)
    ids, t = np.divmod(np.arange(48 * visits), 2 * visits)
    treated = (t >= visits) == (ids % 2 == 0)
    y = 10 * rng.normal(size=24)[ids] + rng.normal(size=len(t)) + 5 * (t >= visits)
    for effect, is_right in ((0, lambda p: p > 0.05), (3, lambda p: p < 0.01)):
        pd.DataFrame({"id": ids, "t": t, "drug": np.where(treated, "a", "b"), "y": y + effect * treated}).to_csv(
            "rows.csv", index=False
        )
        assert is_right(table("test", "rows.csv", "--group", "drug", "--values", "y")["p"][0])


def test_counted_rows_at_times_of_their_own_keep_their_power():
    arm = np.arange(N) % 2
    rows = pd.DataFrame({"t": AGES, "arm": np.where(arm, "a", "b"), "y": NOISE + arm, "n": 2 + IDS % 2})
    rows.to_csv("rows.csv", index=False)
    assert table("test", "rows.csv", "--group", "arm", "--row-weights", "n", "--weight-kind", "counts")["p"][0] < 0.01


@pytest.mark.parametrize("seed", range(4))
def test_the_centiles_of_a_skewed_cycling_series_hold_its_rows(seed):
    rng = np.random.default_rng(seed)
    logs = signal.lfilter([1], [1, -1.4, 0.75], rng.normal(scale=0.5, size=170))[50:]
    pd.DataFrame({"t": range(120), "y": np.exp(6 + logs)}).to_csv("rows.csv", index=False)
    run("fit", "rows.csv", "--missing", "none", "--out", "m.json")
    z = table("eval", "m.json", "rows.csv", "--what", "z")["z"]
    assert abs(z.mean()) < 0.3 and 0.6 < z.std() < 1.3


def panel_of_levels():
    rng = np.random.default_rng(4)
    ids = np.repeat(range(50), 10)
    level = rng.normal(size=50)[ids]
    return pd.DataFrame({"t": np.tile(range(10), 50), "id": ids, "y": level + 0.3 * rng.normal(size=500)}), level


@pytest.mark.parametrize("method", ["gamlss", "smooth"])
def test_refits_weigh_whole_subjects(method):
    rows, level = panel_of_levels()
    rows.to_csv("rows.csv", index=False)
    band = table("bands", "rows.csv", "--method", method, "--at", 5, "--p", 0.5, "--replicates", 99).iloc[0]
    assert 0.8 < (band["upper"] - band["lower"]) / (2 * 1.96 * level.std() / np.sqrt(50)) < 1.5


def test_the_weights_of_a_survey_count_subjects():
    rows, level = panel_of_levels()
    rows.assign(w=np.where(level > 0, 4.5, 0.5)).to_csv("rows.csv", index=False)
    run("fit", "rows.csv", "--method", "gamlss", "--row-weights", "w", "--out", "m.json")
    assert table("quantile", "m.json", "--at", 5, "--p", 0.5)["quantile"][0] == pytest.approx(
        np.average(rows["y"], weights=np.where(level > 0, 4.5, 0.5)), abs=0.1
    )
