import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from support import COMMAND, ROOT, errors, run, scripts, start, stored_runs, study_file, wait_until


class Cluster:
    """A real Dask scheduler and its workers, on loopback."""

    def __init__(self):
        self.processes = []

    def start(self, *words):
        flags = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *words, *flags, "--scheduler-file", "scheduler.json"]
        self.processes.append(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def add_worker(self):
        return self.start("worker", "--no-nanny", "--nthreads", "1")

    def sweep(self, study):
        address = pd.read_json("scheduler.json", typ="series")["address"]
        self.processes.append(start("sweep", study, "--out", "out", "--dask", address))
        return self.processes[-1]


@pytest.fixture
def cluster():
    cluster = Cluster()
    try:
        cluster.start("scheduler", "--port", "0")
        wait_until(lambda: Path("scheduler.json").exists() and Path("scheduler.json").stat().st_size > 0)
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()


def test_shards_merge_to_the_same_table_and_faults_are_named(study):
    for task in (1, 2, 3):
        variables = {
            "SLURM_ARRAY_TASK_ID": str(task),
            "SLURM_CPUS_PER_TASK": "2",
            "SHARDS": "3",
            "STUDY": study,
            "DRIFTMIX": COMMAND,
        }
        subprocess.run(["bash", ROOT / "examples" / "slurm.sbatch"], env=os.environ | variables, check=True)
    assert "2/3" in run("merge", "shards/1", "shards/3", "--out", "out", status=2).stderr
    run("sweep", study_file(replicates=30, extra="seed = 2", name="other.toml"), "--shard", "2/3", "--out", "other")
    assert "differ in the seed" in run("merge", "shards/1", "other", "shards/3", "--out", "out", status=2).stderr
    run("merge", "shards/3", "shards/1", "shards/2", "--out", "out")
    assert errors("out") == errors("whole")


@pytest.mark.tools
def test_dask_survives_the_loss_of_a_worker(study, cluster):
    worker = cluster.add_worker()
    sweep = cluster.sweep(study)
    wait_until(lambda: stored_runs("out") >= 5)
    worker.kill()
    assert stored_runs("out") < 60
    cluster.add_worker()
    assert sweep.wait(timeout=180) == 0
    assert errors("out") == errors("whole")


@pytest.mark.tools
def test_a_fault_of_dask_is_one_line():
    error = run("sweep", study_file(), "--out", "out", "--dask", "unknown-scheme://127.0.0.1:1", status=1).stderr
    assert "cannot use the Dask scheduler" in error
    assert "Traceback" not in error


@pytest.mark.tools
def test_a_script_reaches_a_worker_that_lacks_it(cluster):
    study = study_file(["mine"], 1, scripts(mine=(ROOT / "examples" / "sklearn_mixture.py").read_text()))
    run("sweep", study, "--out", "whole")
    sweep = cluster.sweep(study)
    wait_until(Path("out/errors.csv").exists)
    Path("mine.py").unlink()
    cluster.add_worker()
    assert sweep.wait(timeout=180) == 0
    assert errors("out") == errors("whole")


@pytest.mark.tools
def test_a_lost_scheduler_leaves_runs_pending(study, cluster):
    cluster.add_worker()
    sweep = cluster.sweep(study)
    wait_until(lambda: stored_runs("out") >= 3)
    cluster.processes[0].kill()
    assert sweep.wait(timeout=180) == 1
    assert set(pd.read_csv("out/timings.csv")["status"]) == {"ok", "pending"}
    run("sweep", study, "--out", "out")
    assert errors("out") == errors("whole")
