"""`python -m symutp` is the `symutp` command."""

import sys

from symutp.cli import main

if __name__ == "__main__":
    sys.exit(main())
