"""Builds the manual and its reference into a site that can be searched. Usage: build_site.py OUT"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import reference
from reference import ROOT

LINK = re.compile(r"\]\((?!https?:)([^)#]+)")


def stage(page: Path, source: Path) -> None:
    """Copies a page and all that it links to."""
    target = source / page.relative_to(ROOT)
    if target.exists():
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(page, target)
    if page.suffix != ".md":
        return
    text = page.read_text()
    for link in LINK.findall(text):
        linked = (page.parent / link).resolve()
        if linked.is_dir():
            stage_folder(linked, source)
            text = text.replace(f"]({link})", f"]({link}/README.md)")
        else:
            stage(linked, source)
    target.write_text(text)


def stage_folder(folder: Path, source: Path) -> None:
    """A folder's page is its README, or else a list of its files."""
    if (folder / "README.md").exists():
        stage(folder / "README.md", source)
        return
    files = sorted(path for path in folder.iterdir() if path.is_file())
    for file in files:
        stage(file, source)
    listing = "".join(f"- [{file.name}]({file.name})\n" for file in files)
    (source / folder.relative_to(ROOT) / "README.md").write_text(f"# {folder.name}\n\n{listing}")


def main() -> None:
    readme = (ROOT / "README.md").read_text()
    manual = [{title: path} for title, path in re.findall(r"^\| \[([^\]]+)\]\((docs/\w+\.md)\)", readme, re.MULTILINE)]
    generated = reference.pages()
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "pages")
        stage(ROOT / "README.md", source)
        (source / "reference").mkdir()
        for name, text in generated.items():
            (source / "reference" / name).write_text(text)
        settings = {
            "site_name": "driftmix",
            "docs_dir": str(source),
            "site_dir": str(Path(sys.argv[1]).resolve()),
            "use_directory_urls": False,
            "theme": {"name": "readthedocs", "highlightjs": False},
            "nav": [
                {"Home": "README.md"},
                {"Manual": manual},
                {"Reference": [f"reference/{name}" for name in generated]},
            ],
            "validation": {"links": {"anchors": "warn"}, "nav": {"omitted_files": "ignore"}},
        }
        Path(folder, "mkdocs.yml").write_text(json.dumps(settings))  # JSON is YAML too.
        subprocess.run([sys.executable, "-m", "mkdocs", "build", "--strict"], cwd=folder, check=True)
    print(f"To read and search it, run: python3 -m http.server --bind 127.0.0.1 --directory {sys.argv[1]}")


if __name__ == "__main__":
    main()
