"""The script protocol, for methods, scenarios and metrics in Python. Every script can import this module."""

import functools
import inspect
import os
import sys
import time
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from typing import Any

import numpy as np
import numpy.random  # NumPy would load it anew in each run.


def offer(function: Callable[..., Any], /, *arguments: Any, **optional: Any) -> Any:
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


def options() -> dict[str, str]:
    """Those that the study gives this script."""
    return dict(word.split("=", 1) for word in sys.argv[2:] if "=" in word)


def typed(word: str) -> Any:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(word)
    return {"true": True, "false": False}.get(word, word)


def with_options(thing: Any) -> Any:
    """Gives the options to a class as keywords, to a function likewise, and to any other object as its attributes."""
    given = {name: typed(word) for name, word in options().items()}
    if isinstance(thing, type):
        return thing(**given)
    if inspect.isroutine(thing):
        return functools.partial(thing, **given)
    for name, value in given.items():
        if not hasattr(thing, name):
            raise TypeError(f"{type(thing).__name__} has no attribute '{name}' to take that option")
        setattr(thing, name, value)
    return thing


def reply(line: str, content: bytes = b"") -> None:
    sys.stdout.flush()
    sys.stdout.buffer.write(f"\n= {line}\n".encode() + content)
    sys.stdout.buffer.flush()


def answer(source: Any, dim: int, chosen: dict[str, Any]) -> None:
    """`source` has `sample` and perhaps `logpdf`, or is itself the function that draws or scores."""
    settings = {**chosen, "driftmix_binary": 1}
    reply(" ".join("".join(f"{key}={value}".split()) for key, value in settings.items()))
    while line := sys.stdin.buffer.readline():
        request, t, *numbers, size = line.decode().split()
        rows = np.frombuffer(sys.stdin.buffer.read(8 * int(size))).reshape(-1, dim).copy()
        if request == "sample":
            values = draws_of(getattr(source, "sample", source), float(t), int(numbers[0]), dim, int(numbers[1]))
        elif request == "score":
            values = offer(source, *np.split(rows, 2), t=float(t), **seeded(0))
        elif hasattr(source, "logpdf"):
            values = offer(source.logpdf, float(t), rows)
        else:
            raise TypeError("there is no logpdf, so the script needs the comment '# provides: samples'")
        reply(str(np.size(values)), np.asarray(values, dtype=float).tobytes())


def seconds_used() -> float:
    used = os.times()
    return time.process_time() + used.children_user + used.children_system


def serve_method(method: Any) -> None:
    """Fits `method` to the script's rows, and answers for it. `fit` may return the fitted model, or keep it.

    A class is first called with the script's options.
    """
    with open(sys.argv[1]) as rows:
        table = np.loadtxt(rows, delimiter=",", skiprows=1, ndmin=2)
    t, snapshot, weights, held_out = table[:, :4].T
    extras = {"snapshot": snapshot, "weights": weights, "held_out": held_out > 0, **seeded(int(sys.argv[2]))}
    start = seconds_used()
    method = with_options(method) if isinstance(method, type) else method
    fitted = offer(method.fit, t, table[:, 4:], **extras)
    model = fitted if hasattr(fitted, "sample") else method
    answer(model, table.shape[1] - 4, {**getattr(model, "chosen", {}), "seconds": seconds_used() - start})


def serve_scenario(scenario: Any) -> None:
    answer(with_options(scenario) if isinstance(scenario, type) else scenario, int(sys.argv[1]), {})


def serve_metric(metric: Callable[..., float]) -> None:
    """`metric(draws, truth)` gets two arrays of one shape, with a column for each value, and `t` if it names it."""
    answer(metric, int(sys.argv[1]), {})
