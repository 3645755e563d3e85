"""The `driftmix` command, which draws its figures with this Python."""

import os
import sys

from driftmix._convert import INSTALLED


def main() -> None:
    os.environ.setdefault("DRIFTMIX_PYTHON", sys.executable)
    os.execv(INSTALLED / "bin" / "driftmix", ["driftmix", *sys.argv[1:]])


if __name__ == "__main__":
    main()
