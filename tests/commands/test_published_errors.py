"""Pins the README's errors on the first replicates of the paper's study, so that no change moves them unnoticed.

A change that is meant to move them also reruns `make reproduce`.
"""

import pandas as pd
import pytest
from support import run, study_file

pytestmark = pytest.mark.slow

# Mean relative L2 error over replicates 1 to 4 of `paper`, at n = 100, by dimension.
PINNED = {
    "auto": {1: 0.0896, 10: 0.1393},
    "drift": {1: 0.3247, 10: 1.2436},
    "gamlss": {1: 0.2651},
    "kde": {1: 0.1683, 10: 0.8651},
    "maf": {1: 0.2652, 10: 0.6713},
    "maf-mog": {1: 0.1165, 10: 0.584},
    "moving": {1: 0.0901, 10: 0.138},
    "node": {1: 0.2162, 10: 0.5922},
    "node-published": {1: 0.4156, 10: 1.0634},
    "smooth": {1: 0.1343, 10: 0.3924},
}


def test_the_headline_errors_stay_where_they_are():
    run("sweep", study_file(PINNED, replicates=4, sizes=(100,), dims=(1, 10)), "--out", "out", "--device", "cpu")
    summary = pd.read_csv("out/summary.csv")
    for method, errors in PINNED.items():
        found = summary[summary["method"] == method].set_index("dim")["relative_l2"].to_dict()
        # Another instruction set rounds differently, which can tip a close choice in a search.
        assert found == pytest.approx(errors, rel=0.03), method
