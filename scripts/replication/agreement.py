"""Says whether new runs agree with the published ones. Usage: python -m scripts.replication.agreement PUBLISHED NEW"""

import io
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parents[2]
COMMAND = os.environ.get("DRIFTMIX_COMMAND", ROOT / "build" / "driftmix")
TOLERANCE = 0.01
# Another processor rounds otherwise, which tips a few searches and the stopping of some flows.
LEAST_SHARE = 0.8
LEAST_SHARE_OF_A_METHOD = 0.5


def agreement(published: Path, new: Path) -> tuple[bool, str]:
    words = [str(word) for word in (COMMAND, "diff", published, new, "--tolerance", TOLERANCE)]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    if not done.stdout:
        return False, f"cannot be compared: {done.stderr.strip()}"
    scores = pd.read_csv(io.StringIO(done.stdout))
    by_method = scores.groupby(scores["method"].str.split("[").str[0])["agrees"].mean()
    odd = {*by_method.index[by_method < LEAST_SHARE_OF_A_METHOD]}
    odd |= {*scores.query("score in ['failed', 'no_density']")["method"]}
    agrees = scores["agrees"].mean() >= LEAST_SHARE and not odd
    counted = f"{scores['agrees'].sum()} of {len(scores)} mean scores are within {TOLERANCE:.0%}"
    return agrees, f"{'agrees' if agrees else 'DIFFERS'}: {counted}" + f"; see {', '.join(sorted(odd))}" * bool(odd)


if __name__ == "__main__":
    print(agreement(Path(sys.argv[1]), Path(sys.argv[2]))[1])
