"""How scripts are started, timed and limited, and when their stored runs stand."""

import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT, errors, run, scripts, start, study_file, table, wait_until

METHOD = """
# provides: samples
import os, sys, time
from driftmix_script import serve_method
{top}
class Method:
    def fit(self, t, x):
        {fit}
    def sample(self, t, n, rng):
        return rng.normal({mean}, 1, n)
serve_method(Method())
"""


def method(top="", fit="pass", mean="0"):
    return METHOD.format(top=top, fit=fit, mean=mean)


def computed(*flags, **options):
    said = run("sweep", "study.toml", "--out", "out", *flags, **options).stderr
    assert "failed" not in said, Path("out/failures.csv").read_text()
    return int(re.search(r"(\d+) to compute", said)[1])


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


@pytest.mark.parametrize(
    ("top", "mean", "file", "form"),
    [
        ("import helper", "helper.MEAN", "helper.py", "MEAN = {}"),
        ("", "__import__('lazy.inner').inner.MEAN", "lazy/inner.py", "MEAN = {}"),
        ("sys.path.append('../elsewhere'); import far", "far.MEAN", "../elsewhere/far.py", "MEAN = {}"),
        ("", "float(open('mean.txt').read())", "mean.txt", "{}"),
    ],
)
def test_a_run_is_computed_again_when_anything_that_it_loaded_changes(top, mean, file, form, monkeypatch):
    Path("project").mkdir()
    monkeypatch.chdir("project")
    write(file, form.format(0))
    study_file(["a", "kde"], 2, scripts(a=method(top, mean=mean)))
    assert [computed(), computed()] == [4, 0]
    before = errors("out")
    write("unrelated.py", "")
    write(file, form.format(0))
    assert computed() == 0
    write(file, form.format(1))
    assert computed() == 2
    assert errors("out") != before
    assert computed("--force") == 4


def test_a_new_file_in_a_folder_that_a_script_lists_makes_its_runs_stale():
    write("parts/a", "")
    study_file(["a"], 1, scripts(a=method("import glob", mean="len(glob.glob('parts/*'))")))
    assert [computed(), computed()] == [1, 0]
    write("parts/b", "")
    assert computed() == 1


def test_a_scripts_workers_count_towards_its_time_and_its_sets_keep_their_order():
    top = "import multiprocessing\ndef burn(_):\n    while time.process_time() < 0.3: pass"
    fit = "self.pool = multiprocessing.Pool(1); self.pool.map(burn, [0]); self.chosen = {'hash': hash('a')}"
    study_file(["a", "b"], 1, scripts(a=method(top, fit), b=method(top, fit)))
    computed()
    timings = pd.read_csv("out/timings.csv")
    assert (timings["fit_seconds"].min() > 0.29, timings["options"].nunique()) == (True, 1)


def test_another_package_or_interpreter_makes_runs_stale():
    write("v1/package/__init__.py", "")
    write("v2/package/__init__.py", "# newer")
    study_file(["a"], 1, scripts(a=method("import package")))

    def with_path(path, **more):
        return computed(env=os.environ | {"PYTHONPATH": path} | more)

    assert [with_path("v1"), with_path("v1"), with_path("v2"), with_path("v3:v2")] == [1, 0, 1, 1]
    write("v3/package.py", "")
    assert [with_path("v3:v2"), with_path("v3:v2")] == [1, 0]
    write("python", f'#!/bin/sh\nexec {sys.executable} "$@"')
    Path("python").chmod(0o755)
    assert with_path("v3:v2", DRIFTMIX_PYTHON="./python") == 1


def test_scripts_of_one_text_beside_different_modules_are_told_apart():
    for name, mean in (("a", 0), ("b", 5)):
        write(f"{name}/m.py", method("import helper", mean="helper.MEAN"))
        write(f"{name}/helper.py", f"MEAN = {mean}")
    study_file(["a", "b"], 1, "[method.a]\nscript = 'a/m.py'\n[method.b]\nscript = 'b/m.py'")
    assert [computed(), computed()] == [2, 0]
    assert pd.read_csv("out/summary.csv")["cdf_error"].nunique() == 2


def test_an_edit_during_a_sweep_is_not_taken_for_what_its_runs_loaded():
    write("helper.py", "MEAN = 0")
    edit = "os.path.exists('edit') and os.system('rm edit; echo MEAN = 5 > helper.py')"
    study_file(["a"], 2, scripts(a=method("import helper", edit, "helper.MEAN")))
    write("edit", "")
    assert [computed("--threads", 1), computed(), computed()] == [2, 2, 0]


def test_stale_runs_leave_the_tables_of_a_part_and_a_mended_module_lifts_a_timeout():
    write("helper.py", "PAUSE = 0")
    study_file(
        ["a"], 1, "timeout = 2\n" + scripts(a=method("import helper", "time.sleep(helper.PAUSE)")), sizes=[20, 30]
    )
    assert computed() == 2
    write("helper.py", "PAUSE = 60")
    run("sweep", "study.toml", "--out", "out", "--sizes", 20, status=1)
    assert list(pd.read_csv("out/timings.csv")["status"]) == ["timeout", "pending"]
    write("helper.py", "PAUSE = 0")
    assert computed() == 2


def test_a_part_takes_other_methods_runs_on_a_changed_scenario_out_of_the_tables():
    write(
        "truth.py", "# provides: samples\nimport driftmix_script, helper\ndriftmix_script.serve_scenario(helper.draw)"
    )
    write("helper.py", "draw = lambda t, n, rng: rng.normal(t, 1, n)")
    study_file(["a", "kde"], 1, scripts(a=method()) + "[scenario.paper]\nscript = 'truth.py'")
    assert [computed(), computed("--methods", "kde")] == [2, 0]
    assert list(pd.read_csv("out/timings.csv")["status"]) == ["ok", "ok"]
    write("helper.py", "draw = lambda t, n, rng: rng.normal(t, 2, n)")
    assert computed("--methods", "kde") == 1
    assert list(pd.read_csv("out/timings.csv")["status"]) == ["pending", "ok"]


def test_a_script_starts_once_and_no_run_sees_what_another_did():
    top = "print(1, file=open('starts', 'a')); seen = []; table = open('a.py', 'rb', 0)"
    fit = "assert not seen and table.read(2) == b'\\n#'; seen.append(1)"
    study_file(["a"], 5, scripts(a=method(top, fit)) + "grid = { any = [1, 2] }")
    assert [computed("--threads", 1), computed()] == [10, 0]
    assert Path("starts").read_text() == "1\n"


@pytest.mark.parametrize(
    "top",
    [
        "seed = int(sys.argv[2])",
        "_, rows, seed = sys.argv; seed = int(seed)",
        "import argparse; seed = int(argparse.ArgumentParser().parse_known_args()[1][1])",
        "import queue, threading; q = queue.Queue(); threading.Thread(target=q.get, daemon=True).start()\n"
        "seed = int(sys.argv[2]); assert threading.active_count() == 2",
    ],
)
def test_a_script_gets_the_same_run_however_many_came_before(top):
    study_file(["a"], 3, scripts(a=method(top, mean="seed % 10")))
    computed("--threads", 1)
    alone = table("run", "study.toml", "--scenario", "paper", "--method", "a", "--dim", 1, "--n", 20, "--replicate", 3)
    assert list(pd.read_csv("out/errors.csv").query("replicate == 3")["cdf_error"]) == list(alone["cdf_error"])


def test_a_fault_in_one_run_of_a_script_costs_the_others_nothing():
    faults = (
        "n = len(t) // 11; n == 2 and os.abort(); held = b'x' * (n == 4) * 500_000_000; n in (3, 4) and time.sleep(60)"
    )
    keys = "timeout = 2\nmemory = 300\n" + scripts(a=method(fit=faults))
    run("sweep", study_file(["a"], 1, keys, sizes=range(1, 7)), "--out", "out", "--threads", 1)
    assert list(pd.read_csv("out/timings.csv")["status"]) == ["ok", "failed", "timeout", "memory", "ok", "ok"]


def test_waiting_scripts_do_not_count_towards_a_runs_memory():
    heavy = method("held = b'x' * (150 << 20)", "time.sleep(0.25)")
    study_file(["a", "b", "c"], 1, "memory = 300\n" + scripts(a=heavy, b=heavy, c=heavy))
    assert computed("--threads", 1) == 3


# Until a new program is loaded, its process has its parent's memory. Waiting for a pipe draws that moment out.
SLOW_SPAWN = (
    "os.mkfifo('pipe'); subprocess.Popen('sleep 0.5; : > pipe', shell=True); "
    "os.posix_spawnp('true', ['true'], os.environ, file_actions=[(os.POSIX_SPAWN_OPEN, 0, 'pipe', os.O_RDONLY, 0)])"
)


@pytest.mark.parametrize(
    ("fit", "status"),
    [
        ("multiprocessing.Pool(3).map(time.sleep, [0.5] * 3)", "ok"),
        ("held[::4096] = bytes(len(held) // 4096); time.sleep(0.5)", "ok"),
        (SLOW_SPAWN, "ok"),
        ("multiprocessing.Pool(3).map(hold, [60] * 3)", "memory"),
        ("hold(150)", "memory"),
    ],
)
def test_memory_that_a_runs_processes_share_counts_once(fit, status):
    top = "import multiprocessing, subprocess\nheld = bytearray(b'x') * (180 << 20)\n"
    top += "def hold(megabytes): own = b'x' * (megabytes << 20); time.sleep(60)"
    keys = "timeout = 30\nmemory = 300\n" + scripts(a=method(top, fit))
    run("sweep", study_file(["a", "kde"], 1, keys), "--out", "out", "--threads", 1)
    assert pd.read_csv("out/timings.csv").set_index("method")["status"].to_dict() == {"a": status, "kde": "ok"}


def test_a_script_that_reports_no_time_is_timed_by_the_processor():
    busy = "import time\nwhile time.process_time() < 0.3: pass"
    raw = "# provides: samples\nimport subprocess, sys, time\nrows = sys.argv[1]\n{}\nprint('=', flush=True)\n"
    raw += "for line in sys.stdin: print('=', *range(int(line.split()[2])), flush=True)"
    bodies = {"idle": "time.sleep(1)", "busy": busy, "parent": f"subprocess.run([sys.executable, '-c', {busy!r}])"}
    study_file(bodies, 1, scripts(**{name: raw.format(body) for name, body in bodies.items()}))
    computed()
    seconds = pd.read_csv("out/timings.csv").set_index("method")["fit_seconds"]
    assert seconds["idle"] < 0.25 < min(seconds["busy"], seconds["parent"])


def test_compare_reads_the_comments_of_any_script_and_holds_it_to_the_limits():
    run("simulate", "--n", 20, "--out", "d.csv")
    write("shell.sh", "#!/bin/sh\n# provides: samples\necho =\nwhile read -r _ _ n _; do echo = $(seq $n); done")
    Path("shell.sh").chmod(0o755)
    write("slow.py", method(fit="time.sleep(60)"))
    flags = ["--methods", "shell.sh,slow.py", "--folds", 1, "--left-out", 0, "--timeout", 2]
    ranking = table("compare", "d.csv", *flags, "--out", "out").set_index("method")
    assert "only samples" in ranking["no_density"]["shell"]
    assert "over the time limit of 2 s" in ranking["status"]["slow"]


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_a_comparison_that_is_ended_leaves_no_script_running(how):
    run("simulate", "--n", 20, "--out", "d.csv")
    write(
        "slow.py", method(fit="os.fork() or os.setsid(); print(os.getpid(), file=open('pids', 'a')); time.sleep(300)")
    )
    comparison = start("compare", "d.csv", "--methods", "slow.py", "--threads", "1", "--out", "out")
    wait_until(lambda: Path("pids").exists() and len(Path("pids").read_text().split()) == 2)
    comparison.send_signal(how)
    comparison.wait()
    wait_until(lambda: not any(Path("/proc", pid).exists() for pid in Path("pids").read_text().split()))


@pytest.mark.tools
def test_r_serves_methods_and_metrics_from_one_start():
    write("mean.R", "centre <- 0")
    write(
        "a.R",
        """# units: raw
source(file.path(script_folder(), "mean.R"))
cat("1\\n", file = "starts", append = TRUE)
serve_method(function(t, x, held_out, width = 1, flag = FALSE) list(
  chosen = list(held = sum(held_out) * isTRUE(flag)),
  sample = function(t, n) cbind(rnorm(n, centre, width), rnorm(n, 100, width)),
  logpdf = function(t, x) dnorm(x[, 1], centre, width, log = TRUE) + dnorm(x[, 2], 100, width, log = TRUE)
))""",
    )
    write("m.R", "serve_metric(function(draws, truth) mean(draws[, 2]) + sd(draws[, 1]))")
    study_file(
        ["a"],
        2,
        "[method.a]\nscript = 'a.R'\ngrid = { width = [1, 3] }\noptions = { flag = true }\n[metric.m]\nscript = 'm.R'",
        dims=[2],
    )
    assert [computed("--threads", 1), computed()] == [4, 0]
    assert Path("starts").read_text() == "1\n"
    assert list(pd.read_csv("out/summary.csv")["m"]) == pytest.approx([101, 103], abs=0.1)
    timings = pd.read_csv("out/timings.csv")
    assert timings["no_density"].isna().all()
    assert timings["options"][0] == "flag=true held=44 width=1"
    write("mean.R", "centre <- 1")
    assert computed() == 4


@pytest.mark.tools
def test_a_local_cluster_ends_quietly_and_its_runs_stand():
    study_file(["a", "kde"], 4, scripts(a=method("print(1, file=open('starts', 'a'))")))
    said = run("sweep", "study.toml", "--out", "out", "--dask", "local", "--threads", 1).stderr
    assert [line for line in said.splitlines() if not re.search("runs|wrote the tables", line)] == []
    assert Path("starts").read_text() == "1\n"
    assert computed() == 0


def fingerprints(root):
    words = ["cmake", f"-DROOT={root}", "-DOUTPUT=info.cpp", "-P", ROOT / "scripts/cmake/BuildInfo.cmake"]
    subprocess.run(words, check=True)
    return dict(re.findall(r'{"(.+)", "(.+)"}', Path("info.cpp").read_text()))


@pytest.mark.slow
def test_no_source_that_a_run_goes_through_is_missing_from_its_key():
    folders = [
        "include",
        "core",
        "methods",
        "simulation",
        "analysis",
        *(f"harness/{own}" for own in ("run", "script", "study", "gpu")),
    ]
    for folder in [*folders, "harness/sweep", "scripts/cmake"]:
        shutil.copytree(ROOT / folder, Path("copy", folder))
    root = Path("copy").resolve()
    write(root / "methods/loose/part.cpp", "")
    before = fingerprints(root)

    def changed_by(path):
        text = path.read_bytes()
        path.write_bytes(text + b"\n")
        after = fingerprints(root)
        path.write_bytes(text)
        return {name for name in before if before[name] != after[name]}

    sources = [
        path for folder in folders for path in (root / folder).rglob("*") if path.suffix in (".cpp", ".hpp", ".cu")
    ]
    assert {str(path.relative_to(root)) for path in sources} <= set(
        re.findall(r"// (\S+)", Path("info.cpp").read_text())
    )
    assert (
        changed_by(root / "core/model/model_covariates.cpp")
        == changed_by(root / "methods/loose/part.cpp")
        == {"harness/run"}
    )
    assert changed_by(root / "methods/kde.cpp") == {"methods/kde.cpp"}
    assert changed_by(root / "methods/moving/em.cpp") >= {"methods/moving.cpp", "methods/auto.cpp"}
    assert changed_by(root / "methods/maf.cpp").isdisjoint({"harness/run", "methods/node.cpp", "methods/moving.cpp"})
