"""Draws driftmix's result tables. The `driftmix` command runs this folder as a program."""

import argparse
import os
import sys
from pathlib import Path


def draw(what: str, folder: Path, out: Path, published: Path | None, methods: list[str]) -> None:
    sys.path[0] = str(Path(__file__).resolve().parent.parent)  # So that this folder is a package.
    from plots import reports
    from plots.common import files, style
    from plots.models import chart
    from plots.studies import beside, theory

    if what == "complexity":
        theory.complexity(folder, out)
    elif what == "rates":
        theory.rates(folder, out)
    elif what == "model":
        style.save(chart.draw(files.FolderTables(folder), files.read_provenance(folder)), out)
    else:
        results: tuple[files.Tables, files.Provenance] = files.FolderTables(folder), files.read_provenance(folder)
        if published:
            results = beside.add_published(*results, published)
        reports.build(*results, what == "report", methods).write(out, min(len(os.sched_getaffinity(0)), 4))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["model", "report", "aggregates", "complexity", "rates"])
    parser.add_argument("tables", type=Path, help="the folder of tables")
    parser.add_argument("out", type=Path, help="the figure for 'model', and otherwise a folder")
    parser.add_argument("published", type=Path, nargs="?", help="a study's summaries, to show beside these")
    parser.add_argument("--method", action="append", default=[], help="show only this method, and others so named")
    arguments = parser.parse_args()
    try:
        draw(arguments.what, arguments.tables, arguments.out, arguments.published, arguments.method)
    except ImportError as error:
        lack = f"figures need the Python package {error.name}, which {sys.executable or 'python3'} lacks"
        advice = "install jinja2, matplotlib, pandas and scipy, or name another Python in DRIFTMIX_PYTHON"
        print(f"driftmix: {lack}; {advice}. In a checkout, `make setup` does that", file=sys.stderr)
        return 1
    except (OSError, ValueError) as error:
        print(f"driftmix: {error}", file=sys.stderr)
        return 2 if isinstance(error, (ValueError, FileNotFoundError)) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
