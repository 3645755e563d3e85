"""The CUDA path. Usage: gpu.py kernels OUT.csv, or gpu.py sweeps OUT.csv [DEVICE [REPLICATES]]

`kernels` lists what each kernel takes on an RTX 3080, from the compiler. `sweeps` runs the paper's study on the device
and on two CPU cores, checks that they agree, and times both. It does so for the device's own methods, and then for the
whole study, whose other methods limit the gain.
"""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parent.parent
PARTS = {
    "the device's methods": ["--methods", "node,node-published,mmdfit,kde,maf,maf-mog"],
    "the whole study": [],
}


def kernels() -> pd.DataFrame:
    flags = ["-std=c++20", "-O2", "--expt-relaxed-constexpr", "-arch=compute_75", "-code=sm_86", f"-I{ROOT}"]
    with tempfile.NamedTemporaryFile() as cubin:
        command = ["nvcc", *flags, "--resource-usage", "--cubin", f"{ROOT}/gpu/runtime/entries.cu", "-o", cubin.name]
        log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    patterns = {
        "registers": r"Used (\d+) registers",
        "stack_bytes": r"(\d+) bytes cumulative stack",
        "spill_bytes": r"(\d+) bytes spill stores",  # Of the kernel, and of each function that it calls.
        "shared_bytes": r"(\d+) bytes smem",
    }
    rows = [
        {"kernel": re.findall(r"run_kernelINS0_\d+([A-Za-z]+?)EEE", entry)[0]}
        | {name: sum(map(int, re.findall(pattern, entry))) for name, pattern in patterns.items()}
        for entry in log.split("Compiling entry function")[1:]
    ]
    return pd.DataFrame(rows).sort_values("kernel")


def sweep(part: str, device: str, replicates: str) -> tuple[float, pd.DataFrame]:
    with tempfile.TemporaryDirectory() as out:
        flags = ["--out", out, "--device", device, "--replicates", replicates, "--threads", "2", *PARTS[part]]
        start = time.perf_counter()
        if subprocess.run([ROOT / "build" / "driftmix", "sweep", "paper", *flags], check=False).returncode != 0:
            sys.exit(1)
        return time.perf_counter() - start, pd.read_csv(Path(out, "summary.csv"))


def beside_the_cpu(part: str, device: str, replicates: str) -> dict[str, object]:
    seconds, found = sweep(part, device, replicates)
    cpu_seconds, expected = sweep(part, "cpu", replicates)
    # Rounding may tip a single run's search, so the cells' means are compared.
    gap = (found["relative_l2"] / expected["relative_l2"] - 1).abs().max(skipna=False)
    return {
        "part": part,
        "device": device,
        "runs": found["replicates"].sum(),
        "on_device": found["on_device"].sum(),
        "seconds": seconds,
        "two_core_seconds": cpu_seconds,
        "speed_up": cpu_seconds / seconds,
        "largest_difference": gap,
        "agree": gap < 0.02,
    }


def sweeps(device: str = "cuda", replicates: str = "100") -> pd.DataFrame:
    return pd.DataFrame([beside_the_cpu(part, device, replicates) for part in PARTS])


if __name__ == "__main__":
    needed = "nvcc" if sys.argv[1] == "kernels" else "nvidia-smi" if sys.argv[3:4] in ([], ["cuda"]) else ""
    if needed and not shutil.which(needed):
        print(f"gpu.py: there is no {needed} here, so '{sys.argv[1]}' is not measured", file=sys.stderr)
        sys.exit(0)
    table = kernels() if sys.argv[1] == "kernels" else sweeps(*sys.argv[3:])
    table.to_csv(sys.argv[2], index=False, float_format="%.3g")
    print(table.to_string(index=False))
    sys.exit(0 if "agree" not in table or table["agree"].all() else 1)
