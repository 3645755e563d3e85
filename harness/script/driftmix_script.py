"""The script protocol, for methods, scenarios and metrics in Python. Every script can import this module."""

import functools
import inspect
import os
import re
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


def typed(word: str, default: Any = None) -> Any:
    """An option's text as a value. Where the text leaves its type open, that of its `default` settles it."""
    if word == "None":
        return None
    if isinstance(default, str):
        return word
    if "," in word or isinstance(default, (list, tuple)):
        return (list if isinstance(default, list) else tuple)(typed(part) for part in word.split(",") if part)
    if re.fullmatch(r"-?(0|[1-9]\d*)", word) and not isinstance(default, float):
        return int(word)
    with suppress(ValueError):
        return word if re.match(r"0\d", word) else float(word)
    return {"true": True, "false": False}.get(word, word)


def is_class(thing: Any) -> bool:
    return isinstance(thing.func if isinstance(thing, functools.partial) else thing, type)


def with_options(thing: Any) -> Any:
    """A class is called with the script's options, and a function keeps them as keywords."""
    given: dict[str, Any] = options()
    if given and not callable(thing):  # Whatever it has derived from its own options would stay as it is.
        raise TypeError(f"options need the class {type(thing).__name__} itself, or a functools.partial of it")
    if given:
        defaults = {name: own.default for name, own in inspect.signature(thing).parameters.items()}
        given = {name: typed(word, defaults.get(name)) for name, word in given.items()}
    return thing(**given) if is_class(thing) else functools.partial(thing, **given) if given else thing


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
    method = with_options(method) if is_class(method) else method
    fitted = offer(method.fit, t, table[:, 4:], **extras)
    model = fitted if hasattr(fitted, "sample") else method
    answer(model, table.shape[1] - 4, {**getattr(model, "chosen", {}), "seconds": seconds_used() - start})


def serve_scenario(scenario: Any) -> None:
    answer(with_options(scenario) if is_class(scenario) else scenario, int(sys.argv[1]), {})


def serve_metric(metric: Callable[..., float]) -> None:
    """`metric(draws, truth)` gets two arrays of one shape, with a column for each value, and `t` if it names it."""
    answer(metric, int(sys.argv[1]), {})
