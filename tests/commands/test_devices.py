import os
import signal
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from support import errors, run, start, stored_runs, study_file, wait_until

pytestmark = pytest.mark.slow

SHORT = "[method.node]\noptions = {components = 4, bandwidth = 0.6, decay = 1e-4, steps = 20, ode_steps = 2}"


@pytest.fixture
def mixed():
    """Methods with and without a device path."""
    return study_file(["node", "kde", "gamlss"], 8, SHORT, dims=(1, 2))


def test_the_device_and_the_cpu_share_a_sweep_and_the_tables_say_how(mixed):
    run("sweep", mixed, "--out", "cpu", "--device", "cpu")
    run("sweep", mixed, "--out", "out", "--device", "emulated")
    places = pd.read_csv("out/timings.csv")
    drawn = (places["dim"] == 1) & (places["replicate"] == 1)
    assert list(places["device"] == "cpu") == list(drawn | (places["method"] == "gamlss"))
    assert set(places["device"]) == {"cpu", "emulated:0", "emulated:1"}
    assert pd.read_csv("out/summary.csv")["on_device"].sum() == 30
    pd.testing.assert_frame_equal(pd.read_csv("out/errors.csv"), pd.read_csv("cpu/errors.csv"), rtol=2e-3)
    run("report", "out")
    assert "30 runs took place on a device" in Path("out/report.html").read_text()


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_killed_device_sweep_resumes_to_the_same_bytes(how):
    words = ["sweep", study_file(["kde"], 40, sizes=(100,), dims=(2,)), "--device", "emulated", "--out"]
    run(*words, "whole")
    sweep = start(*words, "out")
    wait_until(lambda: stored_runs("out") >= 1)
    sweep.send_signal(how)
    assert sweep.wait() != 0
    assert stored_runs("out") < 40
    run(*words, "out")
    assert errors("out") == errors("whole")


def test_under_auto_the_cores_and_the_device_draw_from_one_queue():
    study = study_file(["kde", "gamlss"], 250, sizes=(100,), dims=(1,))
    run("sweep", study, "--out", "cpu", "--device", "cpu")
    run("sweep", study, "--out", "out", "--device", "auto-emulated", "--threads", "1")
    places = pd.read_csv("out/timings.csv")
    assert set(places["status"]) == {"ok"}
    assert set(places.query("method == 'gamlss'")["device"]) == {"cpu"}
    assert set(places.query("method == 'kde' and replicate > 1")["device"]) > {"cpu"}
    gaps = (pd.read_csv("out/errors.csv")["l2"] / pd.read_csv("cpu/errors.csv")["l2"] - 1).abs()
    assert gaps.quantile(0.99) <= 2e-3
    assert gaps.max() <= 0.1  # Among so many, rounding tips the last step of a few searches for the bandwidth.
    assert not list(Path("out").rglob("*.part"))


def children_of(pid):
    return [int(child) for child in subprocess.run(["pgrep", "-P", str(pid)], capture_output=True).stdout.split()]


@pytest.mark.parametrize("how", [signal.SIGSTOP, signal.SIGKILL])
def test_under_auto_the_cores_finish_what_a_stuck_or_dead_device_holds(how):
    study = study_file(["kde"], 250, sizes=(100,), dims=(2,))
    sweep = start("sweep", study, "--out", "out", "--device", "auto-emulated", "--threads", "1")
    wait_until(lambda: children_of(sweep.pid))
    device = children_of(sweep.pid)[0]  # It starts first.
    wait_until(
        lambda: sweep.poll() is not None or any("emulated" in f.read_text() for f in Path("out/runs").glob("*.json"))
    )
    os.kill(device, how)
    assert sweep.wait(timeout=60) == 0
    assert set(pd.read_csv("out/timings.csv")["status"]) == {"ok"}


def test_in_the_commands_own_process_the_device_gives_the_same_bytes_and_its_kernels_times(mixed):
    run("sweep", mixed, "--out", "apart", "--device", "emulated")
    run("sweep", mixed, "--out", "out", "--device", "emulated", "--in-process", "--kernel-times", "times.csv")
    assert errors("out") == errors("apart")
    times = pd.read_csv("times.csv").groupby("kernel").sum(numeric_only=True)
    assert times.loc["Simulate", "blocks"] == 15  # One for each data set that is not drawn.
    assert times.loc["Score", "blocks"] == 30 * 21
    assert times["blocks"].sum() == 2 * times.loc["all", "blocks"]
    assert "needs --in-process" in run("sweep", mixed, "--out", "out", "--kernel-times", "t.csv", status=2).stderr
    assert "uses none" in run("sweep", mixed, "--out", "out", "--device", "cpu", "--in-process", status=2).stderr


def test_the_kernels_times_replace_only_such_a_table(mixed):
    words = ["sweep", mixed, "--replicates", 2, "--device", "emulated", "--in-process", "--kernel-times"]
    before = Path(mixed).read_text()
    assert "holds something else" in run(*words, mixed, "--out", "out", status=2).stderr
    assert Path(mixed).read_text() == before
    for folder in ("first", "second"):
        run(*words, "times.csv", "--out", folder)
    assert "nothing to time" in run(*words, "times.csv", "--out", "first", status=2).stderr
    assert "holds something else" in run(*words, "first", "--out", "third", status=2).stderr
    absent = run("sweep", mixed, "--out", "third", "--in-process", "--kernel-times", "none.csv", status=1)
    assert "cuda" in absent.stderr.lower()


def test_a_run_that_the_device_hands_back_is_done_on_the_cpu():
    study = study_file(["mmdfit"], 1, "[method.mmdfit]\noptions = {components = 60, steps = 1}", sizes=(5,), dims=(2,))
    run("sweep", study, "--out", "out", "--device", "emulated")
    assert pd.read_csv("out/timings.csv")[["status", "device"]].to_numpy().tolist() == [["ok", "cpu"]]


@pytest.mark.parametrize(
    ("method", "options"),
    [("maf", "steps = 100000000"), ("mmdfit", "steps = 10000000"), ("node", "steps = 1, ode_steps = 10000000")],
)
def test_an_endless_run_on_the_device_times_out_alone(method, options):
    study = study_file(
        [method, "kde"], 1, f"timeout = 0.5\n[method.{method}]\noptions = {{patience = 0, {options}}}", dims=(2,)
    )
    run("sweep", study, "--out", "out", "--device", "emulated")
    found = pd.read_csv("out/timings.csv").set_index("method")
    assert found["status"].to_dict() == {"kde": "ok", method: "timeout"}


def test_without_a_gpu_auto_falls_back_and_cuda_fails_and_both_say_why():
    why = run("sweep", study_file(), "--out", "out", "--device", "cuda", status=1).stderr
    reason = why.split("--device cuda: ")[1].strip()
    assert "cuda" in reason.lower()
    assert stored_runs("out") == 0
    assert f"using the CPU: {reason}" in run("sweep", study_file(), "--out", "out").stderr
    assert stored_runs("out") == 6


def test_a_process_that_has_loaded_cuda_does_not_fork_to_use_it():
    subprocess.run(["c++", "-shared", "-xc++", "/dev/null", "-Wl,-soname,libcuda.so.1", "-o", "driver.so"], check=True)
    loaded = os.environ | {"LD_PRELOAD": str(Path("driver.so").resolve())}
    said = run("sweep", study_file(), "--out", "out", env=loaded).stderr
    if "without the CUDA toolkit" in said:
        pytest.skip("this build has no CUDA")
    assert "using the CPU: this program has loaded CUDA already" in said
    assert stored_runs("out") == 6
