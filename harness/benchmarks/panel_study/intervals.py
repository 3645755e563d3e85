"""How often the intervals of a next visit, and those of effects, hold a known truth."""

import io
import subprocess
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
from scaling import DRIFTMIX
from scipy import special, stats

from panel_study.designs import DESIGNS, Array

SLOPE = 0.15  # Of the predictor, for each unit of `dose`.


def table(*words: object) -> pd.DataFrame:
    done = subprocess.run([DRIFTMIX, *map(str, words)], capture_output=True, text=True, check=True)
    return pd.read_csv(io.StringIO(done.stdout or "none"))


def children(subjects: int, seed: int) -> pd.DataFrame:
    """A skewed value with a level, a slope and a drift of each child's own, at uneven visits, and a count."""
    rng = np.random.default_rng(seed)
    age = np.sort(rng.uniform(0, 10, (subjects, 5)))
    drift = np.zeros(age.shape)
    for k in range(5):
        kept = np.exp(-(age[:, k] - age[:, k - 1]) / 2) if k else 0
        drift[:, k] = kept * drift[:, k - 1] + np.sqrt(1 - kept**2) * rng.normal(size=subjects)
    own = rng.normal(size=(subjects, 1)) + rng.normal(size=(subjects, 1)) * (age - 5) / 8 + drift / 2
    size = np.exp(np.log1p(age) / 2 + own / 6 + rng.standard_t(4, age.shape) / 25)
    columns = {"age": age, "size": size, "count": rng.poisson(np.exp(1.5 + own / 2))}
    return pd.DataFrame({"id": np.repeat(np.arange(subjects), 5)} | {k: own.ravel() for k, own in columns.items()})


def next_visits() -> pd.DataFrame:
    """The 90% interval of each new subject's last visit, given the others, and its width over that for anyone."""
    cohorts: dict[str, tuple[Callable[[int, int], pd.DataFrame], list[str]]] = {
        name: (lambda n, seed, own=own: own.rows(n, 6, seed), ["--covariates", "sex"])  # type: ignore[misc]
        for name, own in DESIGNS.items()
    }
    cohorts["growth and a count"] = (children, ["--discrete", "count", "--values", "size,count"])
    found = []
    for name, (rows, flags) in cohorts.items():
        rows(400, 1).to_csv("rows.csv", index=False)
        table("fit", "rows.csv", "--time", "age", "--subject", "id", *flags, "--out", "model.json")
        new = rows(300 if name in DESIGNS else 3000, 2)
        last = new.groupby("id").tail(1)
        new.drop(last.index).to_csv("history.csv", index=False)
        last.to_csv("next.csv", index=False)
        asked = ["quantile", "model.json", "next.csv", "--p", "0.05,0.95", "--extrapolate"]
        given, anyone = (table(*asked, *more) for more in (["--history", "history.csv"], []))
        limits, wide = (own["quantile"].to_numpy().reshape(-1, 2) for own in (given, anyone))
        x = last[given["value"].unique()].to_numpy().ravel()
        inside = ((limits[:, 0] <= x) & (x <= limits[:, 1]))[~np.isnan(x)]
        found.append([name, len(inside), inside.mean(), np.median(np.diff(limits) / np.diff(wide))])
    return pd.DataFrame(found, columns=["design", "intervals", "coverage", "relative_width"])


# How each outcome is drawn from its predictor, the aspect that suits it, and that aspect's true value.
OUTCOMES: dict[str, tuple[Callable[[np.random.Generator, Array], Any], str, Callable[[Array], Array]]] = {
    "gaussian": (lambda rng, m: rng.normal(m), "median", lambda m: m),
    "lognormal": (lambda rng, m: np.exp(rng.normal(m) / 2), "median", lambda m: np.exp(m / 2)),
    "count": (lambda rng, m: rng.poisson(np.exp(m) * rng.gamma(2, 0.5, len(m))), "rate ratio", np.exp),
    "yes or no": (lambda rng, m: rng.binomial(1, special.expit(m)), "probability of 1", special.expit),
    "zeros": (
        lambda rng, m: (rng.normal(m) < 0) * rng.lognormal(size=len(m)),
        "probability of 0",
        stats.norm.cdf,
    ),
}


def trial_effects(outcome: str, is_repeated: bool, seed: int) -> list[list[Any]]:
    """An arm, whose effect runs from none to a clear one over the seeds, a dose and a covariate without effect."""
    draw, aspect, truth = OUTCOMES[outcome]
    rng = np.random.default_rng(seed)
    who = np.arange(400) // (4 if is_repeated else 1)
    arm, dose = rng.integers(2, size=400)[who], rng.normal(size=400)[who]
    rows = pd.DataFrame({"id": who, "t": rng.uniform(0, 10, 400), "arm": np.array(["a", "b"])[arm], "dose": dose})
    rest, gap = np.sin(rows["t"].to_numpy() / 3) / 2, seed % 5 * 0.15
    spread = 0.5 * is_repeated
    rows = rows.assign(x=draw(rng, rest + gap * arm + SLOPE * dose + spread * rng.normal(size=400)[who]))
    rows.assign(noise=rng.normal(size=400)).to_csv(f"{seed}.csv", index=False)
    flags = ["--discrete", "x"] * (outcome in ("count", "yes or no")) + ["--subject", "id"] * is_repeated
    flags += ["--independent"] * (not is_repeated) + ["--covariates", "arm,dose,noise"]
    table("fit", f"{seed}.csv", "--time", "t", "--values", "x", *flags, "--out", f"{seed}.json")
    found = table("effects", f"{seed}.json").query("level != 'bend'")
    found = found[found["aspect"] == aspect].set_index("term")

    def mean(predictor: Array) -> float:
        """Over the rows, and for all but a median over the subjects' own levels."""
        levels = stats.norm.ppf(np.linspace(0.005, 0.995, 100)) * spread * (aspect != "median")
        return float(truth(predictor[:, None] + levels).mean())

    ends = np.quantile(dose, [0.05, 0.95])
    pairs = {
        "arm": (mean(rest + SLOPE * dose), mean(rest + SLOPE * dose + gap), 1),
        "dose": (mean(rest + gap * arm + SLOPE * ends[0]), mean(rest + gap * arm + SLOPE * ends[1]), np.ptp(ends)),
        "noise": (1, 1, 1),
    }
    covered = []
    for term, (before, after, distance) in pairs.items():
        effect = (after / before) ** (1 / distance) if "ratio" in aspect else (after - before) / distance
        covered.append([outcome, is_repeated, term, found.at[term, "lower"] <= effect <= found.at[term, "upper"]])
    return covered


def effects(replicates: int) -> pd.DataFrame:
    found = []
    with ThreadPoolExecutor(2) as pool:
        for outcome in OUTCOMES:
            for is_repeated in (False, True):
                runs = pool.map(trial_effects, [outcome] * replicates, [is_repeated] * replicates, range(replicates))
                found += [row for run in runs for row in run]
    rows = pd.DataFrame(found, columns=["outcome", "repeated", "term", "covered"])
    return rows.pivot_table("covered", ["outcome", "repeated"], "term", sort=False).reset_index()
