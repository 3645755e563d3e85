"""Python gives what the command gives, with data frames in and out. It runs against the installed wheel."""

import io
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import driftmix
import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure


@pytest.fixture(autouse=True)
def rows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = driftmix.simulate("fixed", n=30)
    frame.to_csv("rows.csv", index=False)
    return frame


def printed(words, **reading):
    text = subprocess.run(["driftmix", *words.split()], check=True, capture_output=True, text=True).stdout
    return pd.read_csv(io.StringIO(text), **reading) if text else None


def assert_same(ours, theirs):
    pd.testing.assert_frame_equal(ours, theirs, check_dtype=False, rtol=1e-14, atol=1e-15)


def test_queries_are_the_commands(rows):
    assert_same(rows, printed("simulate --scenario fixed --n 30"))
    printed("fit rows.csv --method moving --out m.json")
    for model in (driftmix.fit(rows, "moving"), driftmix.fit("rows.csv", method="moving", time="t", values="x1")):
        assert_same(model.components([0.2, 0.7]), printed("components m.json --at 0.2,0.7"))
    assert_same(model.weight_frame(0.2), printed("weights m.json --at 0.2"))
    assert_same(model.quantile_frame(0.2, [0.1, 0.5]), printed("quantile m.json --at 0.2 --p 0.1,0.5"))
    assert_same(model.sample_frame([0.2, 1], 3), printed("sample m.json --at 0.2,1 --n 3"))
    assert_same(model.evaluate(rows, "cdf"), printed("eval m.json rows.csv --what cdf"))
    assert_same(driftmix.options("kde"), printed("methods kde", keep_default_na=False, dtype=str))
    assert_same(driftmix.scenarios(), printed("scenarios"))


def test_assessments_are_the_commands(rows):
    assert_same(
        driftmix.bands(rows, method="kde", at=0.5, p=[0.1, 0.9], replicates=9),
        printed("bands rows.csv --method kde --at 0.5 --p 0.1,0.9 --replicates 9"),
    )
    assert_same(
        driftmix.region(rows["t"], rows["x1"], "kde", points=rows, level=0.8),
        printed("region rows.csv --method kde --points rows.csv --level 0.8"),
    )
    comparison = driftmix.compare(rows, methods=["kde", "gamlss"], out="ours")
    ranking = printed("compare rows.csv --methods kde,gamlss --out theirs")
    assert ranking["no_density"].isna().all()  # pandas reads empty text as missing.
    ranking["no_density"] = ""
    assert_same(comparison.ranking.drop(columns="fit_seconds"), ranking.drop(columns="fit_seconds"))
    for name in ("calibration.csv", "left_out.csv", "figures/calibration.png"):
        assert Path("ours", name).read_bytes() == Path("theirs", name).read_bytes()
    assert set(driftmix.check("gamlss")["result"]) == {"pass"}


def test_dates_stay_dates_in_a_column_or_the_index(rows):
    dated = pd.DataFrame({"day": pd.Timestamp("2025-03-01") + pd.to_timedelta(10 * rows["t"], "D"), 7: rows["x1"]})
    for frame in (dated, dated.set_index("day")):
        quantiles = driftmix.fit(frame, "gamlss", values=7).quantile_frame("2025-03-04 06:00", 0.5)
        assert quantiles["day"].tolist() == [pd.Timestamp("2025-03-04 06:00")]


def test_errors_name_keywords_and_never_flags(rows):
    Path("unclear.csv").write_text("t,x\n03/04/2025,1\n05/04/2025,2\n06/04/2025,4\n")
    with pytest.raises(driftmix.InputError, match='`date_order="dmy"`'):
        driftmix.fit("unclear.csv")
    assert driftmix.fit("unclear.csv", "gamlss", date_order="dmy").cdf("2025-04-04", 100) == pytest.approx(1)
    with pytest.raises(driftmix.InputError, match="give `points` for densities"):
        driftmix.bands(rows)
    with pytest.raises(driftmix.InputError, match="`permutations` must be from 19"):
        driftmix.cgm.study("nowhere", permutations=3)


def test_a_sweep_is_the_commands_and_leaves_the_interpreter_as_it_was():
    Path("s.toml").write_text('scenarios=["paper"]\nmethods=["kde"]\ndims=[1]\nsizes=[20]\nreplicates=4')
    child = subprocess.Popen([sys.executable, "-c", "raise SystemExit(7)"])
    result = driftmix.sweep("s.toml", "ours", device="cpu")
    printed("sweep s.toml --out theirs --device cpu")
    assert Path("ours/errors.csv").read_bytes() == Path("theirs/errors.csv").read_bytes()
    assert result.summary["replicates"].tolist() == [4]
    assert child.wait() == 7
    assert isinstance(result.figures()["error-against-n"], Figure)

    for shard in (1, 2):
        driftmix.sweep("s.toml", f"shard{shard}", shard=f"{shard}/2", device="cpu")
    assert_same(driftmix.merge(["shard1", "shard2"], "merged").errors, result.errors)
    assert driftmix.run("s.toml", "paper", "kde", 1, 20)["l2"].tolist() == pytest.approx(result.errors["l2"][:21])
    assert driftmix.report("merged").exists()

    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        driftmix.sweep("paper", "long", device="cpu")


def test_a_cgm_study_takes_frames_or_files_and_is_the_commands():
    cohort = driftmix.cgm.simulate("cohort", subjects=3, weeks=1)
    readings = driftmix.cgm.read(cohort)
    assert_same(readings, printed("cgm read cohort", parse_dates=["time"]))
    assert_same(driftmix.cgm.metrics(readings), printed("cgm metrics cohort"))
    study = driftmix.cgm.study(readings, roster=pd.read_csv("cohort/roster.csv"), window=np.timedelta64(4, "D"))
    study.save("ours")
    printed("cgm study cohort --out theirs --window 4 --tables-only")
    for name in study.tables:
        assert Path(f"ours/{name}.csv").read_bytes() == Path(f"theirs/{name}.csv").read_bytes()


def test_figures_are_drawn_in_this_process_and_keep_the_users_style(rows):
    def children_time():
        return os.times().children_user + os.times().children_system

    assert isinstance(driftmix.fit(rows, "kde").plot(rows), Figure)  # The first use of matplotlib may list the fonts.
    style, before = dict(matplotlib.rcParams), children_time()
    assert len(driftmix.fit(rows, "moving").plot(rows).axes) == 2
    assert isinstance(driftmix.compare(rows, ["gamlss"]).plot(), Figure)
    study = driftmix.cgm.study(driftmix.cgm.simulate("cohort", subjects=2, weeks=1))
    assert "<img" in study.report("report").read_text()
    assert children_time() == before
    assert dict(matplotlib.rcParams) == style


def test_frames_keep_their_types_and_every_flag_is_a_keyword():
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"t": np.repeat(range(5), 40), "y": rng.normal(size=200), "n": rng.integers(1, 4, 200)})
    rows["land"] = pd.Categorical(rng.choice(["NA", "ZA"], 200))  # A file's reader would take Namibia for missing.
    counted = driftmix.fit(rows, "kde", weights="n", group="land")
    repeated = driftmix.fit(rows.loc[rows.index.repeat(rows["n"])], "kde", values="y", group="land")
    assert counted.groups == ["NA", "ZA"]
    assert counted.quantile_frame(2, 0.5).equals(repeated.quantile_frame(2, 0.5))

    days = rows.assign(t=(20250301 + rows["t"]).mask(rows.index == 0))  # The gap makes floats of them.
    assert driftmix.fit(days, "kde", values="y").quantile_frame("2025-03-02", 0.5)["t"][0] == pd.Timestamp("2025-03-02")

    stated = driftmix.fit(rows["t"], rows["y"], "gamlss", weights=rows["n"], weight_kind="relative")
    assert stated.cdf(2, 0) == driftmix.fit(rows["t"], rows["y"], "gamlss", weights=rows["n"] / 8).cdf(2, 0)
    assert driftmix.compare(rows, ["kde"], values="y", folds=1, left_out=0).ranking["rows"][0] == 40
    with pytest.raises(driftmix.InputError, match="unknown keyword 'fods'; did you mean 'folds'"):
        driftmix.compare(rows, fods=1)
