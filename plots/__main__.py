"""Draws driftmix's result tables. The `driftmix` command runs this folder, and passes on the error that it prints."""

import argparse
import os
import sys
from pathlib import Path


def conditions(words: list[str]) -> dict[str, list[str]]:
    if odd := [word for word in words if "=" not in word]:
        raise ValueError(f"--where takes an axis and its values, as in dim=1,2, and not '{odd[0]}'")
    return {axis: levels.split(",") for axis, levels in (word.split("=", 1) for word in words)}


def draw(asked: argparse.Namespace) -> None:
    sys.path[0] = str(Path(__file__).resolve().parent.parent)  # So that this folder is a package.
    from plots import reports
    from plots.common import files, style
    from plots.models import chart
    from plots.studies import beside, for_print, theory

    if asked.what in ("complexity", "rates"):
        return (theory.rates if asked.what == "rates" else theory.complexity)(asked.tables, asked.out)
    results: tuple[files.Tables, files.Provenance] = (
        files.FolderTables(asked.tables),
        files.read_provenance(asked.tables),
    )
    if asked.beside:
        results = beside.add_published(*results, asked.beside)
    where = conditions(asked.where)
    if asked.what == "model":
        style.save(chart.draw(*results), asked.out)
    elif asked.what == "figure":
        figure = for_print.figure(*results, asked.x, asked.y, asked.panels, asked.method, where, asked.width)
        style.save(figure, asked.out, dpi=300)
    elif asked.what == "table":
        for_print.table(*results, asked.y, asked.out, asked.method, where, asked.width)
    else:
        page = reports.build(*results, asked.what == "report", asked.method)
        page.write(asked.out, min(len(os.sched_getaffinity(0)), 4))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["model", "figure", "table", "report", "aggregates", "complexity", "rates"])
    parser.add_argument("tables", type=Path, help="the folder of tables")
    parser.add_argument("out", type=Path, help="a file for the first three, and otherwise a folder")
    for name, kind in {"beside": Path, "x": str, "y": str, "width": float}.items():
        parser.add_argument(f"--{name}", type=kind, help="as the command takes it")
    for name in ("method", "panels", "where"):
        parser.add_argument(f"--{name}", action="append", default=[], help="likewise, once for each")
    try:
        draw(parser.parse_args())
    except ImportError as error:
        lack = f"figures need the Python package {error.name}, which {sys.executable or 'python3'} lacks"
        advice = "install jinja2, matplotlib, pandas and scipy, or name another Python in DRIFTMIX_PYTHON"
        print(f"{lack}; {advice}. In a checkout, `make setup` does that")
        return 1
    except (OSError, ValueError) as error:
        print(*str(error).splitlines())
        return 2 if isinstance(error, (ValueError, FileNotFoundError)) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
