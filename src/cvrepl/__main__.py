"""`python -m cvrepl`."""

import os
import sys
from contextlib import suppress

if __name__ == "__main__":
    with suppress(OSError, ValueError):
        sys.path.remove(os.getcwd())  # or a stray attrs.py there would be imported

    from cvrepl.cli import main

    main()
