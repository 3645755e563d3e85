"""Input past each documented limit is refused, under a memory cap."""

import json
import resource
from pathlib import Path

import pytest
from support import DATA, run

GRID = "scenarios = 'paper'\nmethods = 'kde'\ndims = 1\n"
FIT = ["fit", "input", "--out", "model.json"]
QUERY = ["sample", "input", "--at", "0", "--n", "1"]
SWEEP = ["sweep", "input", "--out", "out"]


def table(columns):
    return "t," + "\n".join(",".join(f"{row}{j}" for j in range(columns + (row != "x"))) for row in ["x", 1, 2, 3])


def model(name, **changes):
    saved = json.loads((DATA / "v1" / f"{name}.json").read_text())
    saved["parameters"] |= changes
    return json.dumps(saved)


CASES = {
    "columns": (FIT, lambda: table(30_000), "20000"),
    "value columns": (FIT, lambda: table(300), "256"),
    "nested model": (QUERY, lambda: "[" * 1_000_000, "nest"),
    "components": (QUERY, lambda: model("mmdfit", components=[{}] * 1001), "components"),
    "hidden units": (QUERY, lambda: model("maf", hidden=10**9), "hidden"),
    "long study": (SWEEP, lambda: "# comment\n" * 200_000, "limit"),
    "nested study": (SWEEP, lambda: "sizes = " + "[" * 100_000, "nest"),
    "runs": (SWEEP, lambda: GRID + f"sizes = {list(range(5, 1005))}\nreplicates = 1000000", "2000000"),
}


def capped():
    resource.setrlimit(resource.RLIMIT_DATA, (400 << 20, 400 << 20))


@pytest.mark.parametrize("case", CASES)
def test_input_past_a_limit_is_refused(case):
    words, text, reason = CASES[case]
    Path("input").write_text(text())
    assert reason in run(*words, status=2, preexec_fn=capped).stderr


@pytest.mark.parametrize("words", [FIT, QUERY], ids=["table", "model"])
def test_a_huge_file_is_refused_unread(words):
    with open("input", "wb") as sparse:
        sparse.truncate(3 << 30)
    assert "over the limit" in run(*words, status=2, preexec_fn=capped).stderr
