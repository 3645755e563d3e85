"""Runs the shell and R examples of the manual. Blocks marked `console` need a cluster or your own data."""

import os
import re
import subprocess
from pathlib import Path

import pytest
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", [page for page in PAGES if "```sh\n" in page.read_text()], ids=lambda page: page.name)
def test_examples_run(page):
    for name in ("build", "examples", "studies"):
        Path(name).symlink_to(ROOT / name)
    environment = os.environ | {"PATH": f"{ROOT / 'build'}:{os.environ['PATH']}"}
    for language, code in re.findall(r"```(sh|r)\n(.*?)```", page.read_text(), re.DOTALL):
        Path("example").write_text(code)
        command = ["bash", "-euo", "pipefail", "example"] if language == "sh" else ["Rscript", "example"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
