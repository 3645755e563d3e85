import os
import resource
import shlex
import shutil
import signal
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from support import COMMAND, DATA, ROOT, Rendered, errors, run, scripts, start, stored_runs, study_file, wait_until

HANG = "import os, time\nif os.fork() == 0: os.setsid()\nopen('pids', 'a').write(f'{os.getpid()}\\n')\ntime.sleep(300)"


def hung_processes():
    return [pid for pid in Path("pids").read_text().split() if Path("/proc", pid).exists()]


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


def with_private_mounts(script):
    """Runs a shell script whose mounts no other process sees."""
    shell = ["unshare", "--map-root-user", "--mount", "bash", "-ec"]
    if not shutil.which("unshare") or subprocess.run([*shell, "mount -t tmpfs none ."]).returncode != 0:
        pytest.skip("this user cannot make a mount namespace")
    done = subprocess.run([*shell, script, COMMAND], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.parametrize("size", ["8k", "120k", "400k"])
def test_a_sweep_resumes_after_the_disk_fills(study, size):
    done = with_private_mounts(f"""mkdir disk; mount -t tmpfs -o size={size} none disk
        "$0" sweep {study} --out disk/out && exit 1
        mount -o remount,size=20m disk; "$0" sweep {study} --out disk/out; cp -r disk/out out""")
    assert "No space left" in done.stderr
    assert errors("out") == errors("whole")
    assert not list(Path("out").rglob("*.part"))


def test_read_only_results_are_reported_elsewhere(study):
    with_private_mounts('mount --bind -o ro whole whole; "$0" report whole')
    assert "60 runs finished" in Path("whole-report/report.html").read_text()


def test_two_sweeps_share_a_folder(study):
    assert [sweep.wait() for sweep in [start("sweep", study, "--out", "out") for _ in range(2)]] == [0, 0]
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


def test_a_runs_result_does_not_depend_on_the_others_of_its_data_set():
    methods = ["kde", "maf", "mmdfit", "node", "node-published"]
    study = study_file(methods, 2, dims=(1, 3))
    run("sweep", study, "--out", "together")
    for method in methods:
        run("sweep", study, "--methods", method, "--out", method)
    alone = [line for method in methods for line in errors(method).splitlines()[1:]]
    assert errors("together").splitlines()[1:] == alone


def test_a_run_at_a_limit_costs_the_others_of_its_data_set_nothing():
    endless = "[method.endless]\nuse = 'maf'\noptions = {steps = 100000000, patience = 0}\n"
    failing = "[method.failing]\nuse = 'mmdfit'\noptions = {components = 3, ridge = [1, 2]}\n"
    run(
        "sweep",
        study_file(
            ["a", "endless", "failing", "kde"],
            2,
            f"timeout = 1\n{endless}{failing}[method.a]\nuse = 'kde'\noptions = {{bandwidth = 2}}",
        ),
        "--out",
        "out",
    )
    statuses = pd.read_csv("out/timings.csv").groupby("method")["status"].agg(set).to_dict()
    assert statuses == {"a": {"ok"}, "endless": {"timeout"}, "failing": {"failed"}, "kde": {"ok"}}


def test_a_shared_step_counts_towards_each_runs_time_limit():
    slow = "components = 10, covariance = 'full', bandwidth = 0.3, steps = 10000, patience = 0"

    def timings(out, timeout):
        own = f"[method.mmdfit]\noptions = {{{slow}}}\n"
        own += f"[method.node]\noptions = {{{slow}, decay = 1e-4, ode_steps = 10000}}"
        study = study_file(["mmdfit", "node"], 1, f"timeout = {timeout}\n{own}", dims=(3,))
        start("sweep", study, "--out", out).wait(timeout=600)  # On a busy machine, both runs may rightly time out.
        return pd.read_csv(f"{out}/timings.csv").set_index("method")

    seconds = timings("free", 600)["fit_seconds"]
    assert seconds.notna().all()
    limit = 0.8 * seconds["node"]  # Each step alone takes about half of that run.
    limited = timings("limited", limit)
    assert set(limited["status"]) <= {"ok", "timeout"}
    assert not (limited["fit_seconds"] > limit).any()


def test_killing_a_sweep_leaves_no_process_behind():
    sweep = start("sweep", study_file(["hang"], 1, scripts(hang=HANG)), "--out", "out")
    wait_until(lambda: Path("pids").exists() and len(hung_processes()) == 2)
    os.killpg(sweep.pid, signal.SIGKILL)
    sweep.wait()
    wait_until(lambda: hung_processes() == [])


@pytest.mark.tools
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
