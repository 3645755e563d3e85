"""Checks results/ and the manual, and changes neither. Usage: python -m scripts.replication.verify [STUDY...]"""

import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

from . import quoted, summaries
from .agreement import COMMAND, ROOT, TOLERANCE, agreement

RESULTS = ROOT / "results"
PEERS = "harness/benchmarks/peers/peers.toml"
# The runs that are made again. Other studies need data, and the methods that are left out need R or PyTorch.
SAMPLES = {
    "paper": "studies/paper.toml --replicates 2",
    "joint": "studies/joint.toml --replicates 1 --times 2,8 --dims 4 --sizes 256",
    # Rounding alone moves the errors of node-authors by a few per cent.
    "authors": "studies/authors.toml --replicates 2 --scenarios paper --dims 1 --methods node,node-deep,node-published",
    "beyond": "studies/beyond.toml --replicates 1 --sizes 50",
    "ensemble": "studies/ensemble.toml --replicates 1 --scenarios skew,branching,abrupt --dims 1",
    "centiles": "studies/centiles.toml --replicates 1 --methods auto,gamlss,moving,node,smooth",
    "peers": f"{PEERS} --replicates 2 --methods kde,maf,gamlss",
    "peers-spline": f"{PEERS} --replicates 2 --methods nsf --sizes 100",
}


def run(*words: object) -> None:
    done = subprocess.run([COMMAND, *map(str, words)], cwd=ROOT, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(done.stderr)


def rerun_trial(scratch: Path) -> tuple[bool, str]:
    run("cgm", "simulate", "--subjects", 120, "--weeks", 26, "--out", scratch / "cohort")
    run("cgm", "study", scratch / "cohort", "--out", scratch / "trial")
    old, new = (
        pd.read_csv(own / "tables/recovery.csv").iloc[0, :4] for own in (RESULTS / "cgm-synthetic", scratch / "trial")
    )
    agrees = bool(((new / old - 1).abs() <= TOLERANCE / 10).all())
    return agrees, f"{'agrees' if agrees else 'DIFFERS'}: the effect and its limits, to {TOLERANCE / 10:.1%}"


def check(name: str) -> tuple[bool, str]:
    with tempfile.TemporaryDirectory() as scratch:
        if name == "cgm-synthetic":
            return rerun_trial(Path(scratch))
        if problems := list(summaries.unfounded(RESULTS / name)):
            return False, f"DOES NOT FOLLOW from its runs: {', '.join(problems)}"
        if name not in SAMPLES:
            return True, "follows from its runs; it needs data to be run again"
        run("sweep", *SAMPLES[name].split(), "--device", "cpu", "--out", scratch)
        agrees, words = agreement(RESULTS / name, Path(scratch))
        return agrees, f"follows from its runs, and a rerun {words}"


def main() -> int:
    known = [*SAMPLES, "real", "dynamics", "cgm-synthetic"]
    if not set(names := sys.argv[1:] or known) <= set(known):
        sys.exit(f"the studies that can be verified are {', '.join(known)}")
    is_sound = quoted.report(ROOT)
    for name in summaries.unlike_their_twins(RESULTS):
        print(f"{name} DIFFERS from its CSV file")
        is_sound = False
    with ProcessPoolExecutor(2) as pool:
        for name, (passes, words) in zip(names, pool.map(check, names), strict=True):
            print(f"{name} {words}", flush=True)
            is_sound = is_sound and passes
    return int(not is_sound)


if __name__ == "__main__":
    sys.exit(main())
