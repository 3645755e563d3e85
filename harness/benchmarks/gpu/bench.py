#!/usr/bin/env python3
"""Checks a GPU against the CPU, and times it. It runs from the bundle, and needs only Python 3.6 or later.

Each row goes into FOLDER as soon as it is measured, and the same command goes on with those that are missing.
The exit status is 0 if all is done and agrees, 3 if the time ran out, and 1 for any other failure.
"""

# ruff: noqa: UP006, UP035
# The annotations are those of the older Pythons that clusters have.

import argparse
import csv
import json
import os
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, Callable, Dict, List, Sequence, Tuple

BIN = Path(__file__).resolve().parent
PEER = BIN.parent / "share" / "driftmix" / "peers" / "batched_fit.py"
CORES = len(os.sched_getaffinity(0))
DEVICE_METHODS = ["--methods", "node,node-published,mmdfit,kde,maf,maf-mog"]
# The fit of `make bench-peers`, which searches nothing.
PEER_CELLS = [(1, 500), (10, 100), (10, 500)]
PEER_STUDY = """scenarios = ["paper"]
methods = ["mmdfit"]
dims = [{}]
sizes = [{}]
replicates = {}
[method.mmdfit]
options = {{components = 10, bandwidth = 0.3, covariance = "full", ridge = 0.001, steps = 400, patience = 0}}
"""
PEER_FITS_PER_REPLICATE = 10  # So that a hundred replicates fill a large card twice.
# Rounding tips a close choice in a few searches, and those runs then differ as two good fits do. The bias
# may exceed its bound by three standard errors.
SAME_ERROR, LEAST_SHARE_SAME, LARGEST_BIAS = 0.01, 0.8, 0.01
SAME_LOG_DENSITY = 0.03  # The peer starts from other clusters.
Row = Dict[str, Any]


class Failure(Exception):
    pass


def read(path: Path) -> List[Row]:
    if not path.exists():
        return []
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def write(path: Path, rows: List[Row]) -> None:
    aside = path.with_name(f".{path.name}.part")
    with aside.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows({k: f"{v:.4g}" if isinstance(v, float) else v for k, v in row.items()} for row in rows)
    aside.replace(path)


def run_of(row: Row) -> Tuple[str, ...]:
    return tuple(row[name] for name in ("scenario", "method", "dim", "n", "replicate"))


def errors_by_run(folder: Path) -> Dict[Tuple[str, ...], float]:
    sums: Dict[Tuple[str, ...], float] = {}
    for row in read(folder / "errors.csv"):
        sums[run_of(row)] = sums.get(run_of(row), 0) + float(row["relative_l2"])
    return sums


def agreement(found: Path, expected: Path) -> Row:
    """Of the runs that took place on the device. Without any, it is left empty."""
    ours, theirs = errors_by_run(found), errors_by_run(expected)
    if ours.keys() != theirs.keys():
        raise Failure(f"{len(ours)} runs finished with the device, and {len(theirs)} without")
    runs = [run_of(row) for row in read(found / "timings.csv") if row["device"] != "cpu"]
    gaps = [ours[run] / theirs[run] - 1 for run in runs]
    if not gaps:
        return {"share_within_1_percent": "", "mean_difference": "", "agree": ""}
    same, bias = statistics.mean(float(abs(gap) <= SAME_ERROR) for gap in gaps), statistics.mean(gaps)
    noise = 3 * statistics.pstdev(gaps) / len(gaps) ** 0.5
    agree = same >= LEAST_SHARE_SAME and abs(bias) <= LARGEST_BIAS + noise
    return {"share_within_1_percent": same, "mean_difference": bias, "agree": agree}


class Bench:
    def __init__(self, options: argparse.Namespace, scratch: Path) -> None:
        self.options, self.scratch = options, scratch
        self.deadline = time.monotonic() + 60 * options.minutes
        self.command = BIN / ("driftmix-own-libc" if options.own_libc else "driftmix")

    def call(self, *words: Any, check: bool = True) -> "subprocess.CompletedProcess[str]":
        """Ends the program, with all that it has started, when the time is up."""
        command = [str(word) for word in words]
        pipe = subprocess.PIPE
        process = subprocess.Popen(command, stdout=pipe, stderr=pipe, encoding="utf-8", start_new_session=True)
        try:
            out, said = process.communicate(timeout=max(self.deadline - time.monotonic(), 0))
        except BaseException:
            os.killpg(process.pid, signal.SIGKILL)
            process.communicate()
            raise
        if check and process.returncode != 0:
            raise Failure(said.strip()[-2000:] or f"{command[0]} ended with status {process.returncode}")
        return subprocess.CompletedProcess(command, process.returncode, out, said)

    def sweep(self, study: Any, *flags: Any) -> Tuple[float, Path]:
        out = Path(tempfile.mkdtemp(dir=str(self.scratch)))
        start = time.monotonic()
        self.call(self.command, "sweep", study, "--out", out, *flags)
        return time.monotonic() - start, out

    def paper(self, replicates: int) -> List[Any]:
        return ["paper", "--replicates", replicates, *(["--sizes", self.options.sizes] if self.options.sizes else [])]

    def kernel_times(self, *words: Any) -> Tuple[List[Row], Path]:
        table = self.scratch / "kernels.csv"
        out = self.sweep(*words, "--device", self.options.device, "--in-process", "--kernel-times", table)[1]
        if not read(table):
            raise Failure("the device took no run")
        return read(table), out

    def beside_the_cores(self, device: str, *words: Any) -> List[Row]:
        seconds, found = self.sweep(*words, "--device", device)
        places = [row["device"] for row in read(found / "timings.csv")]
        if set(places) == {"cpu"} and device == self.options.device:
            raise Failure("the device took no run")
        cpu_seconds, expected = self.sweep(*words, "--device", "cpu")
        build = json.loads((found / "provenance.json").read_text(encoding="utf-8"))["builds"][0]
        row = {"flag": device, "runs": len(places), "on_device": len(places) - places.count("cpu")}
        row.update(seconds=seconds, cpu_seconds=cpu_seconds, speed_up=cpu_seconds / seconds)
        row.update(agreement(found, expected), devices=" + ".join(sorted(set(places) - {"cpu"})), cores=CORES)
        return [dict(row, processor=build["processor"], commit=build["commit"])]

    def check(self) -> List[Row]:
        """Two replicates, as the first stays on the cores in one dimension."""
        return self.beside_the_cores(self.options.device, *self.paper(2), *DEVICE_METHODS)

    def kernels(self) -> List[Row]:
        return self.kernel_times(*self.paper(self.options.replicates), *DEVICE_METHODS)[0]

    def methods(self) -> List[Row]:
        return self.beside_the_cores(self.options.device, *self.paper(self.options.replicates), *DEVICE_METHODS)

    def study(self) -> List[Row]:
        shared = "auto" if self.options.device == "cuda" else "auto-emulated"
        return self.beside_the_cores(shared, *self.paper(self.options.replicates))

    def jax(self, dim: int, n: int) -> List[Row]:
        fits = PEER_FITS_PER_REPLICATE * self.options.replicates
        platform = "gpu" if self.options.device == "cuda" else "cpu"
        python = os.environ.get("DRIFTMIX_PYTHON", sys.executable)
        probe = self.call(python, "-c", f"import jax, scipy; jax.devices({platform!r})", check=False)
        if probe.returncode != 0:
            print(f"  left out, as {python} has no SciPy, or no JAX for the {platform.upper()}", file=sys.stderr)
            return []
        study = self.scratch / "peer.toml"
        study.write_text(PEER_STUDY.format(dim, n, fits))
        times, out = self.kernel_times(study)
        ours = read(out / "summary.csv")[0]
        seconds = sum(float(row["elapsed_seconds"]) for row in times if row["kernel"] == "all") / int(ours["on_device"])
        peer = json.loads(self.call(python, "-B", PEER, self.command, platform, dim, n, fits).stdout)
        row: Row = {"dim": dim, "n": n, "fits": fits, "driftmix_ms": 1000 * seconds}
        row.update(jax_ms=1000 * peer["seconds"] / fits, ratio=peer["seconds"] / fits / seconds)
        row.update(driftmix_log_density=float(ours["log_density"]), jax_log_density=peer["log_density"])
        agree = abs(row["jax_log_density"] / row["driftmix_log_density"] - 1) <= SAME_LOG_DENSITY
        return [dict(row, agree=agree, device=peer["device"])]

    def sanitizer(self, tool: str) -> List[Row]:
        program = shutil.which("compute-sanitizer")
        if not program or self.options.device != "cuda":
            print("  left out, as it needs compute-sanitizer and a GPU", file=sys.stderr)
            return []
        # The check before any sweep runs every kernel.
        run = ["paper", "--methods", "kde", "--dims", 2, "--sizes", 20, "--replicates", 1, "--device", "cuda"]
        words = [self.command, "sweep", *run, "--in-process", "--out", self.scratch / tool]
        done = self.call(program, "--tool", tool, "--error-exitcode", 1, *words, check=False)
        if done.returncode != 0:
            print((done.stdout + done.stderr)[:4000], file=sys.stderr)
        return [{"agree": done.returncode == 0, "summary": done.stdout.strip().rpartition("\n")[2].strip("= ")}]

    def steps(self) -> List[Tuple[str, str, Callable[[], List[Row]]]]:
        """Each has its name, which starts with its part's, its table and its work."""

        def bound(work: Callable[..., List[Row]], *arguments: Any) -> Callable[[], List[Row]]:
            return lambda: work(*arguments)

        return [
            ("check", "gpu.csv", self.check),
            ("kernels", "gpu-kernels.csv", self.kernels),
            ("methods", "gpu.csv", self.methods),
            ("study", "gpu.csv", self.study),
            *((f"jax d={dim} n={n}", "gpu-jax.csv", bound(self.jax, dim, n)) for dim, n in PEER_CELLS),
            *((f"sanitizer {t}", "gpu-sanitizer.csv", bound(self.sanitizer, t)) for t in ("memcheck", "racecheck")),
        ]

    def run(self, name: str, table: Path, work: Callable[[], List[Row]]) -> bool:
        """Returns whether its answers agree. A step whose answers did not is taken again."""
        options = self.options
        key = {"part": name, "settings": f"{options.device}, {options.replicates} replicates"}
        key["settings"] += f", sizes {options.sizes}" if options.sizes else ""
        earlier = read(table)
        own = [row for row in earlier if all(row.get(column) == value for column, value in key.items())]
        if own and all(row.get("agree") != "False" for row in own):
            print(f"{name}: done before", file=sys.stderr)
            return True
        print(f"{name}:", file=sys.stderr, flush=True)
        rows = [dict(key, **row) for row in work()]
        if rows:
            write(table, [row for row in earlier if row not in own] + rows)
            shown = {k: v for k, v in read(table)[-1].items() if k not in key}
            print("  " + ", ".join(f"{column} {value}" for column, value in shown.items()), file=sys.stderr)
        return all(row.get("agree") is not False for row in rows)


def parse(parts: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", metavar="FOLDER", type=Path, help="where the tables go")
    parser.add_argument("--device", choices=["cuda", "emulated"], default="cuda", help="emulated is a slow rehearsal")
    parser.add_argument("--parts", default=",".join(parts), help="besides the check (default: %(default)s)")
    parser.add_argument("--minutes", type=float, default=7.5, help="when to stop (default: %(default)s)")
    fitting = min(100, 100 * CORES // 16)
    parser.add_argument("--replicates", type=int, default=fitting, help="default: 100, or fewer under 16 cores")
    parser.add_argument("--sizes", help="rows per time, in place of the study's")
    parser.add_argument("--own-libc", action="store_true", help="use driftmix-own-libc")
    options = parser.parse_args()
    options.parts = ["check", *options.parts.split(",")]
    if not set(options.parts) <= set(parts):
        parser.error(f"--parts takes some of {', '.join(parts)}")
    if not 1 <= options.replicates <= 100 or not options.minutes > 0:
        parser.error("--replicates is from 1 to 100, and --minutes is over 0")
    if options.sizes and not all(size.isdigit() for size in options.sizes.split(",")):
        parser.error("--sizes takes whole numbers, such as 20,50")
    if options.folder.exists() and not options.folder.is_dir():
        parser.error(f"{options.folder} is not a folder")
    return options


def main() -> int:
    options = parse(["check", "kernels", "methods", "study", "jax", "sanitizer"])
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    options.folder.mkdir(parents=True, exist_ok=True)
    failed = []
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options, Path(scratch))
        for name, table, work in bench.steps():
            try:
                if name.split()[0] in options.parts and not bench.run(name, options.folder / table, work):
                    raise Failure("the answers do not agree")
            except Failure as failure:
                print(f"  {failure}", file=sys.stderr)
                failed.append(name)
            except subprocess.TimeoutExpired:
                advice = "the same command resumes there; raise --minutes if that alone takes longer"
                print(f"bench-gpu: the time ran out in '{name}', and {advice}", file=sys.stderr)
                return 1 if failed else 3
            if failed == ["check"]:  # The times of a wrong device say nothing.
                break
    print(
        f"bench-gpu: failed: {', '.join(failed)}" if failed else f"the tables are in {options.folder}", file=sys.stderr
    )
    return 1 if failed else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except OSError as error:
        sys.exit(f"bench-gpu: {error}")
    except KeyboardInterrupt:
        sys.exit("bench-gpu: interrupted; the same command resumes")
