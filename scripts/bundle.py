"""Leaves build/bundle: the command with all that it needs, which runs from any folder. It needs a configured build/."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build"
BENCHMARKS = ROOT / "harness" / "benchmarks"
BUNDLE = BUILD / "bundle"
ARCHITECTURES = ["86", "90"]
# A machine's drivers expect its own C library, so ours lies apart. They also link to these parts of it.
C_LIBRARY = re.compile(r"lib(c|m|dl|rt|pthread|util)\.so|ld-linux")
C_LIBRARY_STUBS = ["libdl.so.2", "librt.so.1", "libpthread.so.0", "libutil.so.1"]
COMPILED_IN = ["libboost-math-dev", "libcli11-dev", "libeigen3-dev", "libfast-float-dev", "libhwy-dev", "liblemon-dev"]
COMPILED_IN += ["librandom123-dev", "libtomlplusplus-dev", "libxxhash-dev", "nlohmann-json3-dev"]
PEERS = ["adam.py", "batched_fit.py", "jax_library.py", "mixture_fit.py", "objectives.py"]
OWN_LIBC = """#!/bin/sh
# driftmix on the bundle's C library, for a system whose own is too old.
bin=$(dirname "$(readlink -f "$0")")
exec "$bin/ld.so" --library-path '$ORIGIN/../lib/libc'"${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}" "$bin/driftmix" "$@"
"""


def output_of(*words: str | Path) -> str:
    return subprocess.run(words, stdout=subprocess.PIPE, text=True, check=True).stdout


def setting(name: str) -> list[str]:
    found = re.search(rf"^{name}:\w+=(.+)$", (BUILD / "CMakeCache.txt").read_text(), re.MULTILINE)
    return found[1].split(";") if found else []


def build() -> None:
    chosen = setting("DRIFTMIX_CUDA_ARCHITECTURES")
    if chosen not in ([], ["current"]) and not set(ARCHITECTURES) <= set(chosen):
        output_of("cmake", BUILD, "-DDRIFTMIX_CUDA_ARCHITECTURES=" + ";".join(sorted({*chosen, *ARCHITECTURES})))
    cores = str(len(os.sched_getaffinity(0)))
    subprocess.run(["cmake", "--build", BUILD, "--target", "driftmix", "--parallel", cores], check=True)


def copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(source, target)


def add_libraries() -> list[Path]:
    """Returns where they came from."""
    libraries = [Path(path) for path in re.findall(r"(/\S+) \(0x", output_of("ldd", BUILD / "driftmix"))]
    libc = next(library for library in libraries if library.name == "libc.so.6")
    for library in [*libraries, *map(libc.with_name, C_LIBRARY_STUBS)]:
        if library.name.startswith("ld-linux"):
            copy(library, BUNDLE / "bin" / "ld.so")  # The command finds its studies from where its loader lies.
        else:
            copy(library, BUNDLE / ("lib/libc" if C_LIBRARY.match(library.name) else "lib") / library.name)
    output_of("patchelf", "--force-rpath", "--set-rpath", "$ORIGIN/../lib", BUNDLE / "bin" / "driftmix")
    launcher = BUNDLE / "bin" / "driftmix-own-libc"
    launcher.write_text(OWN_LIBC)
    launcher.chmod(0o755)
    return libraries


def cuda_licence(runtime: Path) -> Path:
    """It lies in the toolkit that holds the linked runtime. nvcc may be a script elsewhere."""
    toolkits = runtime.parents[1:4]  # TOOLKIT/lib, or TOOLKIT/targets/PLATFORM/lib
    patterns = ["EULA.txt", "dist-info/*cuda_runtime*/**/Licen[sc]e*", "share/doc/*cudart*/copyright"]
    terms = (path for toolkit in toolkits for pattern in patterns for path in toolkit.glob(pattern) if path.is_file())
    return next(terms, None) or sys.exit(f"bundle: found no licence of {runtime}")


def add_licences(libraries: list[Path]) -> None:
    licences = BUNDLE / "licences"
    copy(ROOT / "LICENSE", licences / "driftmix")
    patterns = [Path("*", *path.resolve().parts[-2:]) for path in libraries]  # A package may say /lib or /usr/lib.
    owners = {output_of("dpkg-query", "--search", pattern).split(":")[0] for pattern in patterns}
    for package in sorted({*owners, *COMPILED_IN}):
        notice = Path("/usr/share/doc", package, "copyright")
        if not notice.exists() and package.startswith("libboost"):  # Its notice is with the headers of its version.
            notice = max(Path("/usr/share/doc").glob("libboost1*-dev/copyright"))
        copy(notice, licences / package)
    shutil.copytree("/usr/share/common-licenses", licences / "common-licenses")  # The notices refer to these.
    if setting("DRIFTMIX_NVCC_COMMAND"):
        copy(cuda_licence(Path(setting("CUDA_cudart_static_LIBRARY")[0]).resolve()), licences / "cuda-runtime")


def main() -> None:
    if not shutil.which("dpkg-query"):
        sys.exit("bundle: make it on Debian or Ubuntu, whose packages give the libraries' licences")
    build()
    shutil.rmtree(BUNDLE, ignore_errors=True)
    output_of("cmake", "--install", BUILD, "--component", "command", "--strip", "--prefix", BUNDLE)
    add_licences(add_libraries())
    copy(BENCHMARKS / "gpu" / "bench.py", BUNDLE / "bin" / "bench-gpu")
    copy(ROOT / "requirements.txt", BUNDLE / "requirements.txt")
    for name in PEERS:
        copy(BENCHMARKS / "peers" / name, BUNDLE / "share" / "driftmix" / "peers" / name)
    size = sum(path.stat().st_size for path in BUNDLE.rglob("*") if path.is_file())
    lacks = "" if setting("DRIFTMIX_NVCC_COMMAND") else ", and cannot use a GPU, as this build has no CUDA toolkit"
    print(f"build/bundle has {size / 2**20:.1f} MiB{lacks}")


if __name__ == "__main__":
    main()
