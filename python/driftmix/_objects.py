"""Methods and scenarios that are Python objects. Each is pickled into a script, which every run starts afresh."""

from __future__ import annotations

import base64
import hashlib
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

SCRIPT = """\
# units: raw
# provides: {provides}
# The digest of its source file is {digest}.
import sys
sys.path[:1] = {path!a}
import base64, pickle, driftmix_script
driftmix_script.serve_{role}(pickle.loads(base64.b64decode({pickled!r})))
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
        own = getattr(thing, "name", None) or getattr(thing, "__name__", type(thing).__name__).strip("<>")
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


def source_digest(thing: object) -> str:
    """What is imported is pickled by its name alone, yet a change to its file must make a study run again."""
    module = inspect.getmodule(thing if inspect.isroutine(thing) else type(thing))
    file = getattr(module, "__file__", None)
    if module is sys.modules["__main__"] or not file or not Path(file).is_file():
        return "none"
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()


def check_role(thing: object, label: str, role: str) -> None:
    if not re.fullmatch(r"[^/\0]{1,100}", label):
        raise InputError(f"the label {label!r} needs 1 to 100 characters, and no slash")
    if role == "method" and not (hasattr(thing, "fit") and hasattr(thing, "sample")):
        raise InputError(f"'{label}' is no method: it needs fit(t, x) and sample(t, n)")
    if role == "scenario" and not (callable(thing) or hasattr(thing, "sample")):
        raise InputError(f"'{label}' is no scenario: it must be a function of a time and a number of rows to draw")


def write_script(given: Any, label: str, role: str, folder: Path) -> Path:
    thing = given() if isinstance(given, type) else given
    check_role(thing, label, role)
    script = folder / f"{label}.py"
    script.write_text(
        SCRIPT.format(
            provides="samples, density" if hasattr(thing, "logpdf") else "samples",
            digest=source_digest(thing),
            path=[os.path.abspath(entry) for entry in sys.path],
            role=role,
            pickled=base64.b64encode(pickled(thing, label)),
        )
    )
    return script


@contextmanager
def as_scripts(things: Methods | Scenarios | None, role: str) -> Iterator[list[FilePath]]:
    """Names and paths stay as they are. `role` is "method" or "scenario"."""
    entries = {} if things is None else labelled(things)
    with tempfile.TemporaryDirectory() as folder:
        yield [own if is_name(own) else write_script(own, label, role, Path(folder)) for label, own in entries.items()]


def fixed_dims(scenarios: Scenarios | None) -> list[int]:
    """The numbers of values of those scenarios that are functions and take no `dim`."""
    from driftmix.driftmix_script import offer

    entries = {} if scenarios is None else labelled(scenarios)
    functions = [getattr(own, "sample", own) for own in entries.values() if not isinstance(own, type)]
    fixed = [own for own in functions if callable(own) and "dim" not in inspect.signature(own).parameters]
    return sorted({np.size(offer(draw, 0.0, 2, rng=np.random.default_rng(0), seed=0)) // 2 for draw in fixed})
