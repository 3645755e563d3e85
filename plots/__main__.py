"""Draws driftmix's result tables. The `driftmix` command runs this folder as a program."""

import argparse
import json
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any


def report(tables: Path, out: Path, individuals: bool = True) -> None:
    import cgm_report
    import comparison
    import study_report

    provenance = json.loads((tables / "provenance.json").read_text(encoding="utf-8"))
    writers: dict[str, Callable[[Path, Path, dict[str, Any]], None]] = {
        "driftmix results": study_report.write,
        "driftmix comparison": comparison.write,
        "driftmix cgm study": partial(cgm_report.write, individuals=individuals),
    }
    if provenance.get("format") not in writers or provenance.get("version") != 1:
        raise ValueError(f"{tables} holds results of a kind or version that this driftmix does not know")
    writers[provenance["format"]](tables, out, provenance)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["model", "report", "aggregates", "complexity", "rates"])
    parser.add_argument("tables", type=Path, help="the folder of tables")
    parser.add_argument("out", type=Path, help="the figure for 'model', and otherwise a folder")
    arguments = parser.parse_args()
    try:
        import model
        import theory

        commands: dict[str, Callable[[Path, Path], None]] = {
            "model": model.write,
            "report": report,
            "aggregates": partial(report, individuals=False),
            "complexity": theory.complexity,
            "rates": theory.rates,
        }
        commands[arguments.what](arguments.tables, arguments.out)
    except ImportError as error:
        print(f"driftmix: figures need the Python package {error.name}, which {sys.executable} lacks", file=sys.stderr)
        return 1
    except (OSError, ValueError) as error:
        print(f"driftmix: {error}", file=sys.stderr)
        return 2 if isinstance(error, (ValueError, FileNotFoundError)) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
