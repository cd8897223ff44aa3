"""The `fitscape` command, and `python -m fitscape`."""

import os
import sys

from fitscape import _shadow


def main() -> int:
    """Run the command, whatever else on the path is called `calibration`."""
    # Before macOS 15, only this can limit Apple's BLAS, and only before NumPy loads it.
    os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")
    _shadow.overrule()
    from calibration import cli

    return cli.main()


if __name__ == "__main__":
    sys.exit(main())
