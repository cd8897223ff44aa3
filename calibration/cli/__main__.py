"""`python -m calibration.cli`, the same as `fitscape`."""

import sys

from calibration.cli import main

if __name__ == "__main__":
    sys.exit(main())
