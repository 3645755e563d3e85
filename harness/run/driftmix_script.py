"""The script protocol, for methods and scenarios that are written in Python. Every script can import this module."""

import inspect
import sys
import time
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import Any

import numpy as np


def offer(function: Callable[..., Any], *arguments: Any, **optional: Any) -> Any:
    """Calls `function`, with those of the `optional` keywords that it names."""
    named = inspect.signature(function).parameters
    with redirect_stdout(sys.stderr):
        return function(*arguments, **{name: value for name, value in optional.items() if name in named})


def seeded(seed: int) -> dict[str, Any]:
    """The keywords by which a function can take randomness. The global generators are seeded for those that do not."""
    np.random.seed(seed)
    if "random" in sys.modules:
        sys.modules["random"].seed(seed)
    if "torch" in sys.modules:
        sys.modules["torch"].manual_seed(seed)
    return {"rng": np.random.default_rng(seed), "seed": seed}


def draws_of(sample: Callable[..., Any], t: float, n: int, dim: int, seed: int) -> Any:
    draws = np.asarray(offer(sample, t, n, dim=dim, **seeded(seed)), dtype=float)
    if draws.shape != (n, dim) and (draws.shape, dim) != ((n,), 1):
        raise ValueError(f"{n} draws of {dim} value(s) need the shape {(n, dim)}, not {draws.shape}")
    return draws


def answer(source: Any, dim: int) -> None:
    """`source` has `sample` and perhaps `logpdf`, or is itself the function that draws."""
    for line in sys.stdin:
        request, t, *numbers = line.split()
        if request == "sample":
            values = draws_of(getattr(source, "sample", source), float(t), int(numbers[0]), dim, int(numbers[1]))
        elif hasattr(source, "logpdf"):
            values = np.asarray(offer(source.logpdf, float(t), np.array(numbers, dtype=float).reshape(-1, dim)))
        else:
            raise TypeError("there is no logpdf, so the script needs the comment '# provides: samples'")
        print("=", " ".join(map(repr, values.ravel().tolist())), flush=True)


def options() -> dict[str, str]:
    """Those that the study file gives this script."""
    return dict(word.split("=", 1) for word in sys.argv[2:] if "=" in word)


def serve_method(method: Any) -> None:
    """Fits `method` to the script's rows, and answers for it. `fit` may return the fitted model, or keep it."""
    table = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1, ndmin=2)
    t, snapshot, weights, held_out = table[:, :4].T
    extras = {"snapshot": snapshot, "weights": weights, "held_out": held_out > 0, **seeded(int(sys.argv[2]))}
    start = time.process_time()
    fitted = offer(method.fit, t, table[:, 4:], **extras)
    model = fitted if hasattr(fitted, "sample") else method
    chosen = {**getattr(model, "chosen", {}), "seconds": time.process_time() - start}
    print("=", *(f"{key}={value}" for key, value in chosen.items()), flush=True)
    answer(model, table.shape[1] - 4)


def serve_scenario(scenario: Any) -> None:
    print("=", flush=True)
    answer(scenario, int(sys.argv[1]))
