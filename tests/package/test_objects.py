"""Methods and scenarios that are Python objects."""

import functools
import subprocess
import sys

import driftmix
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm


class Sampler:
    def __init__(self, width=1):
        self.width = width

    def fit(self, t, x):
        self.line = np.polyfit(t, x[:, 0], 1)

    def sample(self, t, n, rng):
        return rng.normal(np.polyval(self.line, t), self.width, n)


class Density(Sampler):
    def logpdf(self, t, x):
        return norm.logpdf(x[:, 0], np.polyval(self.line, t), self.width)


def drift(t, n, rng):
    return rng.normal(100 + 5 * t, 1, n)


def test_objects_are_compared_in_the_units_of_the_data():
    data = driftmix.simulate(drift, n=60).assign(t=lambda rows: 2000 + 10 * rows["t"])
    methods = {"right": Density(), "wide": Sampler(4), "gamlss": "gamlss"}
    comparison = driftmix.compare(data, methods, folds=1, left_out=[2005])
    ranking = comparison.ranking.set_index("method")
    assert ranking["log_density"]["right"] == pytest.approx(-1.42, abs=0.2)
    assert np.isnan(ranking["log_density"]["wide"])
    assert ranking.index[-1] == "wide"
    assert list(comparison.left_out["time"]) == [2005] * 3
    assert "energy_score" in comparison.figures(methods=["right", "wide"])


def test_roles_may_be_an_array():
    data = driftmix.simulate(drift, n=30)
    role = np.select([data["t"] == 1, data["t"] == 0.5], ["forecast", "interp"], "train")
    ranking = driftmix.compare(data["t"], data["x1"], [Sampler()], role=role).ranking
    assert ranking["forecast_wasserstein"][0] < 0.5


def test_a_sweep_needs_no_file_and_finds_a_functions_dimension():
    plane = lambda t, n: np.random.normal(t, 1, (n, 2))  # noqa: E731
    summary = driftmix.sweep(methods=["kde"], scenarios={"plane": plane}, sizes=[40], replicates=2).summary
    assert summary[["scenario", "dim", "n", "replicates"]].values.tolist() == [["plane", 2, 40, 2]]
    assert summary["cdf_error"][0] < 0.1


def test_another_process_resumes_a_sweep_of_its_own_classes(tmp_path):
    program = (
        "import driftmix, numpy\n"
        "class Mine:\n"
        "    def fit(self, t, x): self.x = x\n"
        "    def sample(self, t, n, rng): return rng.choice(self.x, n)\n"
        f"driftmix.sweep(out={str(tmp_path)!r}, methods=[Mine()], replicates=1)"
    )
    for _ in range(2):
        subprocess.run([sys.executable, "-c", program], check=True)
    assert len(list(tmp_path.glob("runs/*.json"))) == 1
    assert list(pd.read_csv(tmp_path / "timings.csv")["status"]) == ["ok"]


def test_what_is_no_method_is_refused_with_what_it_lacks():
    with pytest.raises(driftmix.InputError, match=r"'object' is no method: it needs fit"):
        driftmix.compare(drift, methods=[object()])


def test_a_sweep_without_a_folder_says_why_every_run_failed():
    with pytest.raises(RuntimeError, match="scale < 0"):
        driftmix.sweep(methods=[Sampler(-1)], replicates=1)


def test_objects_take_grids_searches_and_metrics_to_a_figure_and_a_table(tmp_path):
    def gap(draws, truth):
        return abs(draws.std() - truth.std())

    def spread(t, n, rng, deviation=1):
        return rng.normal(t, deviation, n)

    keywords = {"methods": {"fixed": Sampler, "tuned": Density}, "scenarios": spread, "metrics": gap, "replicates": 2}
    keywords |= {"grid": {"fixed": {"width": [1, 3]}, "spread": {"deviation": [1, 3]}}, "times": [3]}
    study = driftmix.sweep(out=tmp_path / "a", search={"tuned": {"width": [0.2, 1, 3]}}, **keywords)
    summary = study.summary
    assert list(summary["gap"]) == pytest.approx(
        list((summary["width"] - summary["deviation"]).abs().fillna(0)), abs=0.2
    )
    assert list(driftmix.runs(tmp_path / "a")["gap"]) == pytest.approx(list(study.runs["gap"]))
    assert study.figure("deviation", "gap", tmp_path / "f.pdf", width=4).get_figwidth() == 4
    assert "toprule" in study.table("gap", tmp_path / "t.tex", where={"deviation": 3}).read_text()
    with pytest.raises(driftmix.InputError, match="did you mean 'gap'"):
        study.figure("n", "gaps")
    driftmix.sweep(out=tmp_path / "b", **keywords)
    agrees = driftmix.diff(tmp_path / "a", tmp_path / "b").groupby("method")["agrees"].all()
    assert agrees.to_dict() == {"fixed[width=1]": True, "fixed[width=3]": True, "tuned": False}


def test_an_objects_runs_are_stale_once_a_module_behind_it_changes(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "constants.py").write_text("MEAN = 0")
    (tmp_path / "outer.py").write_text(
        "import constants\nclass Mine:\n    def fit(self, t, x): pass\n"
        "    def sample(self, t, n, rng): return rng.normal(constants.MEAN, 1, n)"
    )
    mine = __import__("outer").Mine()

    def sweep():
        return driftmix.sweep(out=tmp_path / "out", methods=mine, replicates=1).runs.iloc[0]

    first = sweep()
    assert sweep()["fit_seconds"] == first["fit_seconds"]
    (tmp_path / "constants.py").write_text("MEAN = 8.0")
    assert sweep()["wasserstein"] < first["wasserstein"] - 2


def test_a_grid_hands_over_values_as_they_were_given():
    class Told(Sampler):
        def __init__(self, layers=(1,), rate=0.5, code="", extra=0):
            self.width, self.chosen = 1, {"told": repr((layers, rate, code, extra))}

    grid = {"layers": [(8, 8), (16,)], "rate": [2], "code": ["007"], "extra": [None, True]}
    runs = driftmix.sweep(methods=functools.partial(Told, rate=1.0), grid={"Told": grid}, replicates=1).runs
    told = {eval(options.split("told=")[1]) for options in runs["options"]}
    assert told == {(layers, 2.0, "007", extra) for layers in grid["layers"] for extra in grid["extra"]}
    assert runs["options"].str.contains(",2.0,", regex=False).all()
    with pytest.raises(RuntimeError, match="options need the class Told itself"):
        driftmix.sweep(methods=Told(), grid={"Told": {"rate": [1]}}, replicates=1)
