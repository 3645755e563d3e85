import os
import signal
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from support import errors, run, start, stored_runs, study_file, wait_until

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


def test_a_run_that_the_device_hands_back_is_done_on_the_cpu():
    study = study_file(["mmdfit"], 1, "[method.mmdfit]\noptions = {components = 60, steps = 1}", sizes=(5,), dims=(2,))
    run("sweep", study, "--out", "out", "--device", "emulated")
    assert pd.read_csv("out/timings.csv")[["status", "device"]].to_numpy().tolist() == [["ok", "cpu"]]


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
