"""Adds the licences of the libraries inside a wheel to it. Usage: wheel_licences.py WHEEL CONDA_PREFIX

The libraries are the conda packages that own a shared library in the wheel, and those that are compiled into it.
"""

import importlib.metadata
import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

COMPILED_IN = {"cli11", "eigen", "fast_float", "fmt", "lemon", "libboost-headers", "libhwy", "nlohmann_json"}
COMPILED_IN |= {"tomlplusplus", "xxhash", "libgcc", "libstdcxx"}


def stem_of(library: str) -> str:
    """Without the version, and the hash that auditwheel adds."""
    return re.sub(r"(-[0-9a-f]{8})?\.so.*", "", Path(library).name)


def conda_licences(prefix: Path, bundled: set[str]) -> Iterator[tuple[str, list[Path]]]:
    for record in sorted((prefix / "conda-meta").glob("*.json")):
        package = json.loads(record.read_text())
        owned = {stem_of(name) for name in package["files"] if name.startswith("lib/") and ".so" in name}
        if package["name"] in COMPILED_IN or owned & bundled:
            folder = Path(package["extracted_package_dir"], "info", "licenses")
            installed = [prefix / name for name in package["files"] if name.startswith("share/licenses/")]
            yield package["name"], [path for path in [*folder.rglob("*"), *installed] if path.is_file()]


def other_licences() -> Iterator[tuple[str, list[Path]]]:
    files = importlib.metadata.files("nanobind") or []
    yield "nanobind", [Path(str(file.locate())) for file in files if file.name.startswith("LICENSE")]
    yield "Random123", list(Path("/usr/share/doc/librandom123-dev").glob("copyright"))


def main() -> None:
    wheel, prefix = map(Path, sys.argv[1:])
    with tempfile.TemporaryDirectory() as work:
        subprocess.run([sys.executable, "-m", "wheel", "unpack", "--dest", work, wheel], check=True)
        root = next(Path(work).iterdir())
        bundled = {stem_of(path.name) for path in root.glob("*.libs/*")}
        for name, files in [*conda_licences(prefix, bundled), *other_licences()]:
            if not files:
                sys.exit(f"found no licence of {name}")
            folder = next(root.glob("*.dist-info")) / "licenses" / name
            folder.mkdir(parents=True)
            for number, file in enumerate(files):
                shutil.copy(file, folder / (f"{number}-{file.name}" if (folder / file.name).exists() else file.name))
        subprocess.run([sys.executable, "-m", "wheel", "pack", "--dest-dir", wheel.parent, root], check=True)


if __name__ == "__main__":
    main()
