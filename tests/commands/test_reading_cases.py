"""Small files that a reader could get wrong, each with its right answer. Their values are invented."""

import io
import json
import shutil

import pandas as pd
import pytest
from support import DATA, run

CASES = json.loads((DATA / "reading" / "cases.json").read_text())
# These are ambiguous, so they stop and name a flag. Every other case must be answered.
REFUSED = {"true_high_values": "--missing", "another_measure": "--values", "elapsed_hours": "outside"}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_answer_is_right(case):
    shutil.copytree(DATA / "reading", ".", dirs_exist_ok=True)
    *first, last = case["commands"][: 1 if case["may_refuse"] == "reading" and case["name"] in REFUSED else None]
    for command in first:
        run(*command)
    if case["name"] in REFUSED:
        assert REFUSED[case["name"]] in run(*last, status=2).stderr
        return
    found = list(pd.read_csv(io.StringIO(run(*last).stdout))[case["column"]])
    if "rows" in case:
        assert len(found) == case["rows"], case["why"]
    else:
        assert found == pytest.approx(case["expected"], abs=case["tolerance"]), case["why"]
