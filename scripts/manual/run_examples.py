"""Runs the manual's examples. As a program, it rewrites their outputs and figures: run_examples.py [PAGE...]

Blocks marked `sh` or `r` run one after another, in one folder for each page. A `text` block directly below holds what
one prints. A comment `<!-- figure: PATH -->` above an image says which of their files that image is.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(
    r"(?P<block>```(?P<language>sh|r)\n(?P<code>.*?)```\n)(?:\n```text\n(?P<output>.*?)```\n)?", re.DOTALL
)
FIGURE = re.compile(r"<!-- figure: (\S+) -->\n!\[[^\]]*\]\(([^)]+)\)")


def needs_r(page: Path) -> bool:
    return any(
        found["language"] == "r" or re.search(r"Rscript|\.R\b", found["code"])
        for found in EXAMPLE.finditer(page.read_text())
    )


def prepare(page: Path, folder: Path) -> dict[str, str]:
    """Makes `folder` look like a checkout in which driftmix is installed, and returns the environment."""
    for name in ("build", "examples", "studies"):
        (folder / name).symlink_to(ROOT / name)
    library = folder / ".r-library"
    if "library(driftmix)" in page.read_text():
        library.mkdir()
        subprocess.run(["R", "CMD", "INSTALL", "-l", library, ROOT / "r"], check=True, capture_output=True)
    return os.environ | {"PATH": f"{ROOT / 'build'}:{os.environ['PATH']}", "R_LIBS": str(library)}


def rounded(line: str) -> str:
    """The command prints every digit, and the manual shows four."""
    return re.sub(r"\d+\.\d{4,}(e-\d+)?", lambda number: f"{float(f'{float(number[0]):.4g}'):g}", line)


def run_page(page: Path, folder: Path) -> str:
    """The page's text, with the outputs that its examples give now."""
    environment = prepare(page, folder)

    def rerun(found: re.Match[str]) -> str:
        program = ["bash", "-euo", "pipefail"] if found["language"] == "sh" else ["Rscript"]
        (folder / "example").write_text(found["code"])
        done = subprocess.run(
            [*program, "example"],
            cwd=folder,
            env=environment,
            text=True,
            timeout=600,
            check=False,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        if done.returncode != 0:
            raise RuntimeError(f"an example of {page.name} failed:\n{found['code']}\n{done.stdout}")
        printed = "".join(rounded(line.rstrip()) + "\n" for line in done.stdout.splitlines())
        return found["block"] if found["output"] is None else f"{found['block']}\n```text\n{printed}```\n"

    return EXAMPLE.sub(rerun, page.read_text())


def main() -> None:
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        with tempfile.TemporaryDirectory() as folder:
            page.write_text(run_page(page, Path(folder)))
            for made, shown in FIGURE.findall(page.read_text()):
                (page.parent / shown).parent.mkdir(exist_ok=True)
                shutil.copy(Path(folder, made), page.parent / shown)


if __name__ == "__main__":
    main()
