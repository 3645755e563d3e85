import os
import resource
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from support import COMMAND, DATA, ROOT, Rendered, run, stored_runs, study_file, wait_until

HANG = "import os, time\nif os.fork() == 0: os.setsid()\nopen('pids', 'a').write(f'{os.getpid()}\\n')\ntime.sleep(300)"


def start(*words):
    return subprocess.Popen([COMMAND, *words], stderr=subprocess.DEVNULL, start_new_session=True)


def errors(folder):
    return Path(folder, "errors.csv").read_bytes()


def hung_processes():
    return [pid for pid in Path("pids").read_text().split() if Path("/proc", pid).exists()]


def scripts(**bodies):
    for name, body in bodies.items():
        Path(f"{name}.py").write_text(body)
    return "".join(f"[method.{name}]\nscript = '{name}.py'\n" for name in bodies)


@pytest.fixture
def study():
    """A study of 60 short runs, with its uninterrupted result in `whole`."""
    run("sweep", study_file(replicates=30), "--out", "whole")
    return "study.toml"


def test_tables_have_the_documented_columns_and_summarise_the_rows(study):
    rows, summary = (pd.read_csv(f"whole/{name}.csv") for name in ("errors", "summary"))
    assert list(rows)[:9] == ["scenario", "method", "dim", "n", "replicate", "t", "observed", "l2", "relative_l2"]
    assert Path("whole/timings.csv").read_text().startswith("scenario,method,dim,n,replicate,status,fit_seconds")
    means = rows.query("observed == 1").groupby(["method", "replicate"])["relative_l2"].mean()
    assert list(summary["relative_l2"]) == pytest.approx(list(means.groupby("method").mean()))
    assert list(summary["relative_l2_se"]) == pytest.approx(list(means.groupby("method").sem()))
    assert pd.read_csv("whole/paired.csv")["relative_l2_se"][0] == pytest.approx((means["gamlss"] - means["kde"]).sem())


def test_only_what_is_new_is_computed():
    def computed(*arguments, **keys):
        return int(
            run("sweep", study_file(*arguments, **keys), "--out", "out").stderr.split(" to compute")[0].split()[-1]
        )

    assert computed(["kde"], 3) == 3
    assert computed(["kde", "gamlss"], 4) == 5
    assert computed(["gamlss", "kde"], 4) == 0
    assert computed(["kde"], 4, "[method.kde]\noptions = {bandwidth = 2, covariance = 'full'}") == 4
    assert computed(["kde"], 4, "[method.kde]\noptions = {covariance = 'full', bandwidth = 2.0}") == 0
    next(Path("out/runs").glob("*.json")).write_text("{")
    assert (
        computed(["kde"], 4)
        + computed(["gamlss"], 4)
        + computed(["kde"], 4, "[method.kde]\noptions={bandwidth=2,covariance='full'}")
        == 1
    )
    body = (ROOT / "examples" / "sklearn_mixture.py").read_text()
    assert [computed(["mine"], 1, scripts(mine=body + ending)) for ending in ("", "", "# edited")] == [1, 0, 1]


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_killed_sweep_resumes_to_the_same_bytes(study, how):
    for progress in (1, 12, 25):
        sweep = start("sweep", study, "--out", "out", "--threads", "1")
        wait_until(lambda progress=progress: stored_runs("out") >= progress)
        os.killpg(sweep.pid, how)
        assert sweep.wait() != 0
    assert stored_runs("out") < 60
    run("sweep", study, "--out", "out")
    assert errors("out") == errors("whole")


def test_a_sweep_resumes_after_the_disk_refuses_writes(study):
    done = run(
        "sweep",
        study,
        "--out",
        "out",
        status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000)),
    )
    assert "cannot write" in done.stderr
    run("sweep", study, "--out", "out")
    assert errors("out") == errors("whole")


def test_two_sweeps_share_a_folder(study):
    assert [sweep.wait() for sweep in [start("sweep", study, "--out", "out") for _ in range(2)]] == [0, 0]
    assert errors("out") == errors("whole")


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


def test_a_faulty_method_costs_only_its_own_runs():
    faults = {
        "crash": "import os\nos.abort()",
        "hang": HANG,
        "hog": "import time\nheld = b'x' * (600 << 20)\ntime.sleep(300)",
        "lacking": "import no_such_library",
        "nan": "import sys\nprint('=', flush=True)\nfor line in sys.stdin: print('=', *['nan'] * 1024, flush=True)",
    }
    study_file(["kde", *faults], 1, "timeout = 4\nmemory = 300\n" + scripts(**faults))
    assert "5 of 6 runs failed" in run("sweep", "study.toml", "--out", "out").stderr
    statuses = pd.read_csv("out/timings.csv", keep_default_na=False).set_index("method")["status"].to_dict()
    assert statuses == {
        "crash": "failed",
        "hang": "timeout",
        "hog": "memory",
        "kde": "ok",
        "lacking": "failed",
        "nan": "failed",
    }
    assert hung_processes() == []
    assert pd.read_csv("out/summary.csv")["failed"].sum() == 5
    failure = pd.read_csv("out/failures.csv").set_index("method").loc["lacking"]
    assert "no_such_library" in failure["reason"]
    assert "no_such_library" in run(*shlex.split(failure["command"])[1:], status=1).stderr


def test_killing_a_sweep_leaves_no_process_behind():
    sweep = start("sweep", study_file(["hang"], 1, scripts(hang=HANG)), "--out", "out")
    wait_until(lambda: Path("pids").exists() and len(hung_processes()) == 2)
    os.killpg(sweep.pid, signal.SIGKILL)
    sweep.wait()
    wait_until(lambda: hung_processes() == [])


def test_dask_survives_the_loss_of_a_worker(study):
    dask = [sys.executable, "-m", "dask"]
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "scheduler.json",
    ]
    cluster = [subprocess.Popen([*dask, "scheduler", "--port", "0", *local], stderr=subprocess.DEVNULL)]
    try:
        wait_until(lambda: Path("scheduler.json").exists() and Path("scheduler.json").stat().st_size > 0)
        address = pd.read_json("scheduler.json", typ="series")["address"]
        worker = [*dask, "worker", "--no-nanny", "--nthreads", "1", *local]
        cluster.append(subprocess.Popen(worker, stderr=subprocess.DEVNULL))
        sweep = start("sweep", study, "--out", "out", "--dask", address)
        cluster.append(sweep)
        wait_until(lambda: stored_runs("out") >= 5)
        cluster[1].kill()
        assert stored_runs("out") < 60
        cluster.append(subprocess.Popen(worker, stderr=subprocess.DEVNULL))
        assert sweep.wait(timeout=180) == 0
    finally:
        for process in cluster:
            process.kill()
            process.wait()
    assert errors("out") == errors("whole")


def test_the_report_of_a_partial_study_shows_failures_and_keeps_markup_as_text():
    name = "=<script>alert(1)</script> $x^$ ../"
    Path("bad.py").write_text("raise SystemExit('<b>bold</b>')")
    run(
        "sweep",
        study_file([name, "bad"], 3, f"[method.'{name}']\nuse = 'kde'\n[method.bad]\nscript = 'bad.py'"),
        "--out",
        "out",
    )
    next(Path("out/runs").glob("*.json")).unlink()
    before = sorted(Path("out").rglob("*"))
    run("report", "out", "--out", "report")
    assert sorted(Path("out").rglob("*")) == before
    assert "'=<script>" in Path("report/tables/ranking.csv").read_text()
    page = Rendered("report/report.html")
    assert not page.tags & {"script", "b"}
    assert all(words in page.text for words in (name, "<b>bold</b>", "1 runs are still pending", "runs failed"))
    assert page.sources
    assert all(source.startswith("data:image/png") for source in page.sources)


def test_a_result_folder_of_format_1_opens_whole():
    shutil.copytree(DATA / "v1" / "results", "old")
    run("merge", "old", "--out", "new")
    old, new = (pd.read_csv(f"{folder}/errors.csv") for folder in ("old", "new"))
    pd.testing.assert_frame_equal(new[list(old)], old)
    run("sweep", DATA / "v1" / "study.toml", "--out", "old")
    assert set(pd.read_csv("old/timings.csv")["status"]) == {"ok"}


def test_a_misspelt_study_names_the_line():
    assert "line 6" in run("sweep", study_file(extra="sede = 3"), "--out", "out", status=2).stderr
    assert "did you mean 'node'" in run("sweep", study_file(["nod"]), "--out", "out", status=2).stderr
