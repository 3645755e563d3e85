import pickle

import driftmix
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm


@pytest.fixture(scope="module")
def rows():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame([(t, s, s % 2 + 1) for s in range(40) for t in range(5)], columns=["t", "id", "arm"])
    return frame.assign(x=rng.gamma(8, 0.4, len(frame)) + 3 * ((frame["arm"] == 2) & (frame["t"] >= 2)))


def test_groups_come_from_frames_and_from_arrays(rows):
    model = driftmix.fit(rows, group="arm", subject="id", components=3)
    again = driftmix.fit(rows["t"], rows["x"], group=rows["arm"], subject=rows["id"], components=3)
    assert model.groups == ["1", "2"]
    assert model.quantile_frame(4, 0.5).equals(pickle.loads(pickle.dumps(again)).quantile_frame(4, 0.5))
    assert model.group(2).quantile(4, 0.5) - model.group(1).quantile(4, 0.5) == pytest.approx(3, abs=1)
    assert model.evaluate(rows, "z")["z"].std() == pytest.approx(1, abs=0.25)
    assert model.subject_weights([0, 4], subjects=[7]).shape == (2, 6)
    assert model.group(2).diagnose(rows).moments["rows"].iloc[0] == 100
    assert len(model.plot(rows).axes) == 4
    with pytest.raises(driftmix.InputError, match=r"model\.group"):
        model.quantile(4, 0.5)


def test_a_test_and_bands_of_groups(rows):
    found = driftmix.test(rows, group="arm", subject="id", permutations=199)
    assert (found.p, found.pairs["first_time"][0]) == (0.005, 2)
    assert found.plot().axes
    bands = driftmix.bands(rows, method="gamlss", group="arm", points=rows.head(7), replicates=9)
    assert bands["arm"].value_counts().to_dict() == {"1": 5, "2": 2}


def test_a_support_and_normal_scores(rows):
    model = driftmix.fit(rows, method="smooth", values="x", support=(0, np.inf))
    assert model.cdf(1, 0) == 0
    assert model.z(1, model.quantile(1, 0.975)) == pytest.approx(1.96, abs=0.01)


def test_the_forms_in_which_a_chart_is_published(rows):
    model = driftmix.fit(rows.query("arm == 1"), method="auto", values="x", subject="id")
    median, two, three = model.quantile(1, norm.cdf([0, 2, 3])).ravel()
    assert model.lms(1)["M"][0] == pytest.approx(median)
    assert model.z(1, 2 * three - two, extended=True) == pytest.approx(4)
    scores = model.evaluate(pd.DataFrame({"t": [1, 9], "x": median}), "z", outside="missing")["z"]
    assert list(scores) == pytest.approx([0, np.nan], abs=1e-6, nan_ok=True)
    assert "centiles 25 and 75, with 80% bands" in model.plot(p=[0.25, 0.75], level=0.8).axes[0].get_title()


def test_the_consensus_endpoints(tmp_path):
    cohort = driftmix.cgm.simulate(tmp_path / "cohort", subjects=2, weeks=1)
    assert len(driftmix.cgm.episodes(cohort, hours="night")) == 12
    profile = driftmix.cgm.agp(cohort, output_units="mmol/l")
    assert profile.pooled["p50"].between(4, 16).all()
    assert set(profile.figures()) == {"agp", "subjects"}
