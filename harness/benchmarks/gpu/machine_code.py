"""What the compiler makes of each CUDA kernel. It needs a configured build/. Usage: machine_code.py OUT.csv

An inner loop is one that holds no other. The hot ones run for each row, pair of components, or input of a layer, and
are known by their source files. A share of arithmetic is that of single-precision instructions among those that the
loops hold, however often each loop runs.
"""

import re
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parents[3]
ARCHITECTURES = ["sm_86", "sm_90"]
ARITHMETIC = {"FADD", "FFMA", "FMUL", "MUFU"}
HOT_SOURCES = re.compile(r"mmd_terms\.hpp|flow_products\.hpp")
RESOURCES = {
    "registers": r"Used (\d+) registers",
    "stack_bytes": r"(\d+) bytes cumulative stack",
    "spill_bytes": r"(\d+) bytes spill stores",  # Of the kernel, and of each function that it calls.
    "shared_bytes": r"(\d+) bytes smem",
}


@dataclass
class Instruction:
    is_arithmetic: bool
    is_hot: bool


def demangled(text: str) -> str:
    return subprocess.run(["c++filt"], input=text, stdout=subprocess.PIPE, text=True, check=True).stdout


def kernel_in(text: str) -> str:
    return str(re.findall(r"run_kernel<driftmix::gpu::(.*?) ?>\(", text)[0])


def inner_loops(listing: str) -> Iterator[list[Instruction]]:
    code: list[Instruction] = []
    labels: dict[str, int] = {}
    sources, after_code, last_loop_end = "", False, 0
    for line in listing.splitlines():
        if "//## File" in line:  # A line for each function that the next instructions were inlined from.
            sources, after_code = line if after_code else sources + line, False
        elif label := re.match(r"(\.L_x_\d+):", line):
            labels[label[1]] = len(code)
        elif found := re.search(r"/\*[0-9a-f]{4,}\*/\s+(?:@!?U?P\d\s+)?([A-Z0-9_]+)(.*);", line):
            code.append(Instruction(found[1] in ARITHMETIC, bool(HOT_SOURCES.search(sources))))
            after_code = True
            target = re.search(r"\.L_x_\d+", found[2])
            if found[1] == "BRA" and target and target[0] in labels:
                if labels[target[0]] >= last_loop_end:
                    yield code[labels[target[0]] :]
                last_loop_end = len(code)


def arithmetic_share(loops: list[list[Instruction]]) -> float:
    return float(pd.Series([one.is_arithmetic for loop in loops for one in loop], dtype=float).mean())


def read_kernels(architecture: str) -> pd.DataFrame:
    command = re.search(r"^DRIFTMIX_NVCC_COMMAND:\w+=(.+)$", (ROOT / "build" / "CMakeCache.txt").read_text(), re.M)
    if not command:
        sys.exit("machine_code.py: build/ is configured without CUDA")
    nvdisasm = next(Path(sysconfig.get_path("purelib")).glob("nvidia/*/bin/nvdisasm"))
    with tempfile.NamedTemporaryFile() as cubin:
        flags = [f"-code={architecture}", "--resource-usage", "-lineinfo", "--cubin", "-o", cubin.name]
        log = subprocess.run([*command[1].split(";"), *flags], capture_output=True, text=True, check=True).stderr
        listing = subprocess.check_output([nvdisasm, "--print-code", "--print-line-info-inline", cubin.name], text=True)
    rows: dict[str, dict[str, float]] = {
        kernel_in(entry): {name: sum(map(int, re.findall(pattern, entry))) for name, pattern in RESOURCES.items()}
        for entry in demangled(log).split("Compiling entry function")[1:]
    }
    for section in listing.split("\n.text.")[1:]:
        loops = list(inner_loops(section))
        hot = [loop for loop in loops if any(one.is_hot and one.is_arithmetic for one in loop)]
        shares = {"hot_arithmetic": arithmetic_share(hot), "inner_arithmetic": arithmetic_share(loops)}
        rows[kernel_in(demangled(section.partition(":")[0]))] |= shares
    return pd.DataFrame.from_dict(rows, orient="index").sort_index()


if __name__ == "__main__":
    with ThreadPoolExecutor() as pool:
        table = pd.concat(pool.map(read_kernels, ARCHITECTURES), keys=ARCHITECTURES, names=["architecture", "kernel"])
    table.to_csv(sys.argv[1], float_format="%.2f")
    print(table.round(2).to_string())
