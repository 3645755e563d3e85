import itertools

import numpy as np
import pandas as pd
import pytest
from support import real_data, run, table

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("method", "target"), [("node", -2.05), ("moving", -2.00)])
def test_held_out_log_density_of_dutch_boys(method, target):
    rows = pd.read_csv(real_data("public/dbbmi.csv"))
    rows[rows.index % 5 != 0].to_csv("train.csv", index=False)
    rows[rows.index % 5 == 0].to_csv("test.csv", index=False)
    run("fit", "train.csv", "--method", method, "--out", "m.json")
    assert table("eval", "m.json", "test.csv", "--what", "logpdf", "--extrapolate")["logpdf"].mean() >= target


def test_gamlss_agrees_with_mgcv():
    known = pd.read_csv(real_data("public/dbbmi-mgcv.csv"))
    run("fit", real_data("public/dbbmi.csv"), "--method", "gamlss", "--out", "m.json")
    ends = table("quantile", "m.json", "--at", ",".join(map(str, known["age"])), "--p", "0.5,0.8413447")["quantile"]
    mean, upper = ends[::2].to_numpy(), ends[1::2].to_numpy()
    # At half a year mgcv's even spline cuts the corner of a steep rise, so the boys of that age are the reference.
    infants = pd.read_csv(real_data("public/dbbmi.csv")).query("0.4 < age <= 0.6")
    assert mean[0] == pytest.approx(infants["bmi"].mean(), rel=0.01)
    assert list(mean[1:]) == pytest.approx(list(known["mean"][1:]), rel=0.03)
    assert list(upper - mean) == pytest.approx(list(known["sd"]), rel=0.1)


def test_metrics_match_iglu():
    known = pd.read_csv(real_data("public/iglu-five-subjects-metrics.csv"))
    found = table("cgm", "metrics", real_data("public/iglu-five-subjects.csv"))
    pd.testing.assert_frame_equal(found[list(known)], known, atol=1e-6, check_dtype=False)


def jdrf_histograms():
    rows = pd.concat(pd.read_csv(path) for path in real_data("jdrf").glob("*.gz"))
    start = pd.to_datetime(pd.read_csv(real_data("jdrf/tblAPtSummary.csv")).set_index("PtID")["RandDt"])
    day = (pd.to_datetime(rows["DeviceDtTm"].str[:19]) - rows["PtID"].map(start)).dt.days.to_numpy()
    windows = pd.factorize((100 * rows["PtID"].to_numpy() + np.maximum(day // 7, -1))[day < 182])[0]
    counts = np.zeros((windows.max() + 1, 700))
    np.add.at(counts, (windows, rows["Glucose"].to_numpy()[day < 182]), 1)
    counts = counts[counts.sum(axis=1) >= 288]
    return counts / counts.sum(axis=1, keepdims=True)


def mmd_loss(shares, means, variances):
    """The mean over windows of the QP's minimum, with the median kernel and a ridge of 0.001."""
    lags = np.fft.irfft(abs(np.fft.rfft(shares, 1400)) ** 2)[:, :700]
    widths = (2 * lags.cumsum(axis=1) - lags[:, :1] < 0.5).sum(axis=1)[:, None, None]

    def kernel(offsets, variance):
        return widths / np.sqrt(variance + widths**2) * np.exp(-(offsets**2) / 2 / (variance + widths**2))

    cross = (kernel(np.arange(700) - means[:, None], variances[:, None]) * shares[:, None]).sum(axis=2)
    overlaps = kernel(means - means[:, None], variances + variances[:, None]) + 0.001 * np.eye(3)
    best = np.full(len(shares), np.inf)
    for face in (list(face) for size in (1, 2, 3) for face in itertools.combinations(range(3), size)):
        h, c = overlaps[:, face][:, :, face], cross[:, face]
        free, ones = np.moveaxis(np.linalg.solve(h, np.stack([c, np.ones_like(c)], axis=-1)), -1, 0)
        w = free + ones * ((1 - free.sum(axis=1)) / ones.sum(axis=1))[:, None]
        value = np.einsum("ia,iab,ib->i", w, h, w) - 2 * (w * c).sum(axis=1)
        best = np.minimum(best, np.where(w.min(axis=1) >= 0, value, np.inf))
    return best.mean()


def test_jdrf_components_agree_with_the_independent_fit():
    run("cgm", "study", real_data("jdrf"), "--out", "out", "--min-hours", 24, "--tables-only", "--permutations", 19)
    components = pd.read_csv("out/components.csv").query("analysis == 'univariate'")
    assert list(components["mean_glucose"]) == pytest.approx([105, 170, 265], rel=0.03)
    # The loss is nearly flat in the variances, so they are judged by it, on the independent fit's own windows.
    shares = jdrf_histograms()
    assert len(shares) == 1197
    ours = mmd_loss(shares, components["mean_glucose"].to_numpy(), components["var_glucose"].to_numpy())
    assert ours <= mmd_loss(shares, np.array([105, 170, 265]), np.array([810, 1310, 2730]))


def test_jdrf_baseline_weights_agree_with_the_independent_fit():
    published = {"mean_glucose": [97.81, 167.84, 259.37], "var_glucose": [537.72, 501.04, 1737.04]}
    pd.DataFrame({"analysis": "univariate", "component": [1, 2, 3], **published}).to_csv("paper.csv", index=False)
    files = [real_data("jdrf") / name for name in ("tblADataRTCGM_Blind_Baseline.csv.gz", "tblAPtSummary.csv")]
    run("cgm", "study", *files, "--out", "out", "--components", "paper.csv", "--min-hours", 24, "--tables-only")
    baseline = pd.read_csv("out/weights.csv").query("analysis == 'univariate' and window == 0")
    assert baseline.groupby("arm").size().to_dict() == {"Control": 219, "RT-CGM": 208}
    assert np.allclose(
        baseline.groupby("arm")[["w1", "w2", "w3"]].mean(), [[0.39, 0.33, 0.27], [0.39, 0.33, 0.28]], atol=0.012
    )
    lab = pd.read_csv(real_data("jdrf/tblALabHbA1c.csv")).query("Visit == 'Randomization'")
    joined = baseline.merge(lab, left_on="id", right_on="PtID")
    assert joined["w3"].corr(joined["LabA1cResult"]) == pytest.approx(0.67, abs=0.02)
