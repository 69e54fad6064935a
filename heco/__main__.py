import sys

from heco.cli import main

sys.exit(main())
