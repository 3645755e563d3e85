import pickle

import driftmix
import numpy as np
import pandas as pd
import pytest


def test_a_model_forecasts_and_carries_points():
    rng = np.random.default_rng(1)
    t = np.repeat(np.arange(5.0), 60)
    rows = pd.DataFrame({"t": t, "a": 2 * t + rng.normal(0, 0.3, 300), "b": -t + rng.normal(0, 0.3, 300)})
    model = driftmix.fit(rows, method="drift", steps=300, members=1, layers=0)
    assert "error (W1) of copying" in model.finding
    with pytest.raises(driftmix.InputError, match=r"model\.forecasting\(\)"):
        model.sample(5)
    ahead = pickle.loads(pickle.dumps(model.forecasting()))
    assert ahead.sample(5, 1000).mean(axis=0) == pytest.approx([10, -5], abs=0.3)
    assert model.velocity([1, 2], [[2, -1], [4, -2]]) == pytest.approx(np.array([[2, -1], [2, -1]]), abs=0.2)

    points = pd.DataFrame({"t": [1.0], "a": [2.0], "b": [-1.0]}, index=["first"])
    found = model.evaluate(points, "velocity")
    assert found.loc["first", ["velocity_a", "velocity_b"]].tolist() == model.velocity(1, [2, -1]).tolist()
    assert ahead.paths(points, [0, 5]).to_numpy() == pytest.approx(np.array([[1, 0, 0, 0], [1, 5, 10, -5]]), abs=0.5)
    assert "streamlines of the learnt velocity" in [axes.get_title() for axes in ahead.plot(rows).axes]
