"""`python -m heco.analyze` is `heco analyze`."""

import sys

from heco.commands.analyze import main

if __name__ == "__main__":
    sys.exit(main())
