"""`python -m intersection_pdip` is the `intersection-pdip` command."""

import sys

from intersection_pdip.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
