"""`python -m heco.launch` is `heco launch`."""

import sys

from heco.commands.launch import main

if __name__ == "__main__":
    sys.exit(main())
