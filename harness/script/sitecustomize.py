"""Python runs this before a script. In a sweep it lists the files that the script loads, and makes it a host.

running_script.hpp and loaded_code.hpp describe both. It must suit any Python that a study may name.
"""

from __future__ import annotations

import importlib.machinery
import importlib.util
import os
import sys
from collections.abc import Iterator
from typing import Any


def list_loaded_files(descriptor: int) -> None:
    listed: set[tuple[bytes, Any]] = set()

    def note(path: Any, use: bytes = b"r") -> None:
        if isinstance(path, (str, bytes, os.PathLike)) and (use, path := os.path.abspath(path)) not in listed:
            listed.add((use, path))
            os.write(descriptor, b"%s %s\n" % (use, os.fsencode(path)))

    def on_open(path: Any, _mode: Any, flags: int) -> None:
        if isinstance(path, str) and path.endswith(".pyc") and "__pycache__" in path:
            path = os.path.join(path.split("__pycache__")[0], os.path.basename(path).split(".")[0] + ".py")
        note(path, b"w" if flags & (os.O_WRONLY | os.O_RDWR) else b"r")

    def on_import(name: str, library: Any, *_: Any) -> None:
        note(library)
        if "." in name or name in getattr(sys, "stdlib_module_names", ()):
            return
        for folder in sys.path:  # A module that appears earlier on the path would take its place.
            places = [os.path.join(folder, name + ".py"), os.path.join(folder, name, "__init__.py")]
            for place in places:
                note(place)
            if any(map(os.path.exists, places)):
                return

    def on_command(_program: Any, words: Any, *_: Any) -> None:
        for word in words[:2]:  # A program, and perhaps its script.
            note(word)

    def on_listing(folder: Any) -> None:
        is_library = str(folder).startswith((sys.prefix + os.sep + "lib", sys.base_prefix + os.sep + "lib"))
        if not is_library and "importlib" not in sys._getframe(2).f_code.co_filename:
            note(folder or os.curdir)

    listeners: dict[str, Any] = {"open": on_open, "import": on_import, "subprocess.Popen": on_command}
    listeners.update(
        {"ctypes.dlopen": note, "sqlite3.connect": note, "os.listdir": on_listing, "os.scandir": on_listing}
    )
    with open("/proc/self/maps") as maps:  # The interpreter may be a library.
        for path in {line.split(maxsplit=5)[-1].strip() for line in maps if "python" in line}:
            note(path)
    for module in list(sys.modules.values()):
        note(getattr(module, "__file__", None))
    sys.addaudithook(lambda event, details: listeners[event](*details) if event in listeners else None)


def can_fork() -> bool:
    """A fork would lack other threads, and share children with the other forks."""
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return len(os.listdir("/proc/self/task")) == 1
    return False


def open_files() -> dict[int, int]:
    """The place of each file that is being read, which forks would move for each other."""
    paths = {int(name): f"/proc/self/fd/{name}" for name in os.listdir("/proc/self/fd")}
    read = [number for number, path in paths.items() if os.path.isfile(path) and not os.lstat(path).st_mode & 0o200]
    return {number: os.lseek(number, 0, os.SEEK_CUR) for number in read}


def fork_for_each_run(arguments: list[str]) -> list[str]:
    """Returns only in the forks, with the arguments of each one's run."""
    sys.stdout.flush()
    sys.stderr.flush()
    places = open_files()
    random = sys.modules.get("random")
    state = random and random.getstate()  # A fork would be seeded anew.
    while run := os.fork():
        status = os.waitpid(run, 0)[1]
        os.write(1, b"\n=ended %d\n" % (os.WEXITSTATUS(status) if os.WIFEXITED(status) else 128 + os.WTERMSIG(status)))
        line = b""
        while not line.endswith(b"\n"):
            line += os.read(0, 65536) or os._exit(0)
        arguments = [os.fsdecode(bytes.fromhex(word)) for word in line.decode().split()]
    os.write(1, b"\n=started %d\n" % os.getpid())
    for number, place in places.items():
        os.lseek(number, place, os.SEEK_SET)
    if random:
        random.setstate(state)
    return arguments


class Arguments(list):  # type: ignore[type-arg]
    """Stands for sys.argv. All that the script does before it first looks at them is the same in every run."""

    is_settled = False

    def settle(self) -> None:
        if not self.is_settled:
            self.is_settled = True
            if can_fork():
                self[1:] = fork_for_each_run(self[1:])

    def __getitem__(self, place: Any) -> Any:
        if place != 0:
            self.settle()
        return super().__getitem__(place)

    def __iter__(self) -> Iterator[str]:
        self.settle()
        return super().__iter__()

    def __len__(self) -> int:
        self.settle()
        return super().__len__()

    def __contains__(self, word: object) -> bool:
        if "=" in str(word):  # Libraries look for flags of their own as they load.
            self.settle()
        return super().__contains__(word)

    def pop(self, place: Any = -1) -> Any:
        self.settle()
        return super().pop(place)

    def copy(self) -> list[str]:
        return list(self)


def run_the_hidden_customisation() -> None:
    others = [folder for folder in sys.path if folder != os.path.dirname(__file__)]
    found = importlib.machinery.PathFinder.find_spec("sitecustomize", others)
    if found and found.loader:
        found.loader.exec_module(importlib.util.module_from_spec(found))


if "DRIFTMIX_LOADED" in os.environ:
    list_loaded_files(os.open(os.environ["DRIFTMIX_LOADED"], os.O_WRONLY | os.O_APPEND | os.O_CREAT))
run_the_hidden_customisation()
if os.environ.pop("DRIFTMIX_HOST_FOR", "") == str(os.getppid()):
    sys.argv = Arguments(sys.argv)
