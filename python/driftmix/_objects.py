"""Methods, scenarios and metrics that are Python objects. Each is pickled into a script."""

from __future__ import annotations

import base64
import functools
import inspect
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import cloudpickle
import numpy as np
from numpy.typing import ArrayLike

from driftmix._convert import FilePath
from driftmix._core import InputError


class Sampler(Protocol):
    """`fit(t, x)` and `sample(t, n)` make a method. With `logpdf(t, x)`, it is also scored on its density."""

    @property
    def fit(self) -> Callable[..., Any]: ...


Method: TypeAlias = FilePath | Sampler
Scenario: TypeAlias = FilePath | Callable[..., ArrayLike]
Methods: TypeAlias = Method | Iterable[Method] | Mapping[str, Method]
Scenarios: TypeAlias = Scenario | Iterable[Scenario] | Mapping[str, Scenario]
Metric: TypeAlias = FilePath | Callable[..., float]
Metrics: TypeAlias = Metric | Iterable[Metric] | Mapping[str, Metric]

SCRIPT = """\
# units: raw
# provides: {provides}
import sys
sys.path[:1] = {path!a}
import base64, pickle, driftmix_script
thing = pickle.loads(base64.b64decode({pickled!r}))
driftmix_script.serve_{role}(driftmix_script.with_options(thing))
"""


def is_name(thing: object) -> bool:
    return isinstance(thing, (str, os.PathLike))


def labelled(things: Any) -> dict[str, Any]:
    """An object's label is its key in a mapping, its `name`, or the name of its function or class."""
    if isinstance(things, Mapping):
        if renamed := [label for label, thing in things.items() if is_name(thing) and label != thing]:
            raise InputError(f"only an object takes a label such as '{renamed[0]}'; a study file can rename the others")
        return {str(label): thing for label, thing in things.items()}
    is_single = is_name(things) or hasattr(things, "fit") or not isinstance(things, Iterable)
    found: dict[str, Any] = {}
    for thing in [things] if is_single else things:
        own = getattr(thing, "name", None) or getattr(unwrapped(thing), "__name__", type(thing).__name__).strip("<>")
        label = stem = os.fspath(thing) if is_name(thing) else str(own)
        for number in range(2, len(found) + 2):
            label = f"{stem}-{number}" if label in found else label
        found[label] = thing
    return found


def pickled(thing: object, label: str) -> bytes:
    """cloudpickle gives classes random numbers. Counting them instead lets a later process resume a study."""
    try:
        content: bytes = cloudpickle.dumps(thing)
    except Exception as error:
        raise InputError(f"'{label}' cannot be pickled, which each run needs: {error}") from error
    tracked = getattr(cloudpickle.cloudpickle, "_DYNAMIC_CLASS_TRACKER_BY_ID", {})
    numbers = sorted((key.encode() for key in list(tracked) if key.encode() in content), key=content.find)
    for place, number in enumerate(numbers):
        content = content.replace(number, b"%0*x" % (len(number), place))
    return content


def unwrapped(thing: Any) -> Any:
    return thing.func if isinstance(thing, functools.partial) else thing


def check_role(thing: object, label: str, role: str) -> None:
    if not re.fullmatch(r"[^/\0]{1,100}", label):
        raise InputError(f"the label {label!r} needs 1 to 100 characters, and no slash")
    if role == "method" and not (hasattr(thing, "fit") and hasattr(thing, "sample")):
        raise InputError(f"'{label}' is no method: it needs fit(t, x) and sample(t, n)")
    if role == "scenario" and not (callable(thing) or hasattr(thing, "sample")):
        raise InputError(f"'{label}' is no scenario: it must be a function of a time and a number of rows to draw")
    if role == "metric" and not callable(thing):
        raise InputError(f"'{label}' is no metric: it must be a function of a fit's draws and the truth's")


def write_script(thing: Any, label: str, role: str, folder: Path) -> Path:
    check_role(unwrapped(thing), label, role)
    script = folder / f"{label}.py"
    script.write_text(
        SCRIPT.format(
            provides="samples, density" if hasattr(unwrapped(thing), "logpdf") else "samples",
            path=[os.path.abspath(entry) for entry in sys.path],
            role=role,
            pickled=base64.b64encode(pickled(thing, label)),
        )
    )
    return script


@contextmanager
def as_scripts(things: Methods | Scenarios | Metrics | None, role: str) -> Iterator[list[FilePath]]:
    """Names and paths stay as they are. `role` is "method", "scenario" or "metric"."""
    entries = {} if things is None else labelled(things)
    with tempfile.TemporaryDirectory() as folder:
        yield [own if is_name(own) else write_script(own, label, role, Path(folder)) for label, own in entries.items()]


def fixed_dims(scenarios: Scenarios | None) -> list[int]:
    """The numbers of values of those scenarios that are functions and take no `dim`."""
    from driftmix.driftmix_script import offer

    entries = {} if scenarios is None else labelled(scenarios)
    functions = [getattr(own, "sample", own) for own in entries.values() if not isinstance(unwrapped(own), type)]
    fixed = [own for own in functions if callable(own) and "dim" not in inspect.signature(own).parameters]
    return sorted({np.size(offer(draw, 0.0, 2, rng=np.random.default_rng(0), seed=0)) // 2 for draw in fixed})
