"""`python -m fitscape`, the same as the `fitscape` command."""

import sys

from calibration.cli import main

if __name__ == "__main__":
    sys.exit(main())
