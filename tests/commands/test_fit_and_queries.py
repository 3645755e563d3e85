import gzip
import json
import resource
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import DATA, ROOT, run, table


@pytest.fixture
def model():
    run("simulate", "--n", 40, "--out", "data.csv")
    run("fit", "data.csv", "--set", "components=4", "--out", "model.json")
    return "model.json"


def test_queries_have_the_documented_columns_and_agree(model):
    assert list(table("eval", model, "data.csv")) == ["t", "x1", "density"]
    assert list(table("sample", model, "--at", "0,1", "--n", 3)["t"]) == [0, 0, 0, 1, 1, 1]
    weights = table("weights", model, "--at", "0.25").iloc[0]
    assert list(weights.index) == ["t", "w1", "w2", "w3", "w4"]
    assert list(table("components", model, "--at", "0.25")["weight"]) == list(weights[1:])
    quantiles = table("quantile", model, "--at", "0.25", "--p", "0.1,0.8")
    assert list(quantiles) == ["t", "p", "quantile"]
    quantiles.rename(columns={"quantile": "x1"}).to_csv("points.csv", index=False)
    assert list(table("eval", model, "points.csv", "--what", "cdf")["cdf"]) == pytest.approx([0.1, 0.8])


@pytest.mark.parametrize("method", ["node", "moving"])
def test_threads_do_not_change_a_large_fit(method):
    run("simulate", "--n", 700, "--dim", 8, "--out", "data.csv")
    options = ["--set", "components=3"] + (["--set", "steps=10"] if method == "node" else [])
    for threads in (1, 2):
        run("fit", "data.csv", "--method", method, *options, "--threads", threads, "--out", f"{threads}.json")
    assert Path("1.json").read_bytes() == Path("2.json").read_bytes()


def test_dated_rows_are_windowed_aloud_and_plotted():
    times = pd.date_range("2025-03-10", periods=400, freq="h")
    rows = pd.DataFrame({"Date": times.strftime("%d.%m.%Y %H:%M"), "$\\bad$": np.sin(np.arange(400))})
    Path("data.csv.gz").write_bytes(gzip.compress(rows.to_csv(sep=";", decimal=",", index=False).encode("utf-16")))
    assert "into 9 windows" in run("fit", "data.csv.gz", "--method", "node", "--window", "2d", "--out", "m.json").stderr
    assert table("weights", "m.json", "--at", "2025-03-12")["Date"][0] == "2025-03-12T00:00:00"
    assert "must be a date" in run("weights", "m.json", "--at", "0.5", status=2).stderr
    run("plot", "m.json", "data.csv.gz", "--out", "m.pdf")
    assert Path("m.pdf").read_bytes().startswith(b"%PDF")


def test_bad_usage_names_the_cause(model):
    for words, cause in [
        (["fitt"], "did you mean 'fit'"),
        (["fit", "data.csv", "--metod", "kde", "--out", "m"], "did you mean '--method'"),
        (["fit", "data.csv", "--method", "kdee", "--out", "m"], "did you mean 'kde'"),
        (["fit", "data.csv", "--values", "x2", "--out", "m"], "did you mean 'x1'"),
        (["fit", "absent.csv", "--out", "m"], "absent.csv"),
        (["fit", "data.csv", "--out", "data.csv"], "overwrite"),
        (["sample", model, "--at", "1.1"], "--extrapolate"),
        (["quantile", model, "--at", "0", "--p", "1.5"], "between 0 and 1"),
        (["weights", "data.csv", "--at", "0"], "not valid JSON"),
        (["simulate", "--n", "-3"], "whole number"),
    ]:
        done = run(*words, status=2)
        assert cause in done.stderr
        assert done.stdout == ""


def test_a_failed_write_leaves_the_old_model_whole(model):
    before = Path(model).read_bytes()
    run(
        "fit",
        "data.csv",
        "--out",
        model,
        status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500)),
    )
    assert Path(model).read_bytes() == before
    assert not list(Path().glob(".*.part"))


def test_oversized_input_is_refused_under_a_memory_cap(model):
    def capped():
        resource.setrlimit(resource.RLIMIT_DATA, (400 << 20, 400 << 20))

    Path("bomb.gz").write_bytes(gzip.compress(b"1,2\n" * (4 << 20)) * 200)
    assert "over the limit" in run("fit", "bomb.gz", "--out", "m", status=2, preexec_fn=capped).stderr
    saved = json.loads(Path(model).read_text())
    saved["parameters"]["ode"]["hidden"] = 10**9
    Path(model).write_text(json.dumps(saved))
    assert "'hidden'" in run("weights", model, "--at", 0, status=2, preexec_fn=capped).stderr
    Path("s.toml").write_text("scenarios='paper'\nmethods='kde'\ndims=[1,2]\nsizes=[9]\nreplicates=2000000")
    assert "at most" in run("sweep", "s.toml", "--out", "o", status=2, preexec_fn=capped).stderr


@pytest.mark.parametrize("saved", sorted(DATA.glob("v*/*.json")), ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_models_of_every_format_version_give_the_same_densities(saved):
    expected = pd.read_csv(saved.with_name("logpdf.csv"))
    found = table("eval", saved, saved.with_name("logpdf.csv"), "--what", "logpdf")["logpdf"]
    assert list(found) == pytest.approx(list(expected[saved.stem]), abs=1e-4)  # Flows compute in single precision.


def test_compare_ranks_the_right_model_first_and_reports_failures():
    run("simulate", "--scenario", "fixed", "--n", 60, "--out", "data.csv")
    Path("broken.py").write_text("import no_such_library")
    ranking = table("compare", "data.csv", "--methods", "gamlss,moving,broken.py", "--out", "out")
    assert list(ranking["method"]) == ["moving", "gamlss", "broken"]
    assert ranking["behind_best"][1] > 2 * ranking["behind_best_se"][1]
    assert ranking["wasserstein"][0] < ranking["wasserstein"][1]
    assert ranking["status"][2].startswith("failed")
    calibration = pd.read_csv("out/calibration.csv").query("method == 'moving'")
    assert (calibration["observed"] - calibration["nominal"]).abs().max() < 0.05
    assert Path("out/figures/calibration.png").exists()


def test_weight_bands_bracket_the_estimate():
    run("simulate", "--scenario", "fixed", "--n", 60, "--out", "data.csv")
    bands = table("bands", "data.csv", "--set", "components=3", "--at", "0.3", "--replicates", 39)
    assert (bands["lower"] <= bands["weight"]).all()
    assert (bands["weight"] <= bands["upper"]).all()
    assert 0.03 < (bands["upper"] - bands["lower"]).max() < 0.4


@pytest.mark.parametrize(
    "script",
    [
        pytest.param(["sklearn_mixture.py"], id="sklearn"),
        pytest.param(["mgcv.R", "--max-dim", "1"], id="mgcv", marks=pytest.mark.tools),
    ],
)
@pytest.mark.slow
def test_the_example_scripts_keep_the_contract(script):
    assert set(table("check", ROOT / "examples" / script[0], *script[1:])["result"]) == {"pass"}


def test_weights_stay_between_their_ends_across_a_long_gap():
    rng = np.random.default_rng(1)
    shares = dict(zip([0, 1, 2, 3, 100, 101, 102, 103], [0.5, 0.9, 0.1, 0.5, 0.5, 0.9, 0.1, 0.5], strict=True))
    rows = [(t, rng.normal() + 10 * (i >= 200 * share)) for t, share in shares.items() for i in range(200)]
    pd.DataFrame(rows, columns=["t", "x"]).to_csv("data.csv", index=False)
    run("fit", "data.csv", "--set", "components=2", "--out", "m.json")
    weights = table("weights", "m.json", "--at", "10,25,50,75,93")["w1"]
    assert list(weights) == pytest.approx([0.5] * 5, abs=0.1)
