"""Other libraries' optimisers as algorithms of a study.

Each is loaded as a user's own file would be, so its bytes and its name, and those of the file that it imports, are its
runs' identity: any edit, even to a comment, has every user's stored runs of it done again.
"""

from pathlib import Path

FOLDER = Path(__file__).parent
NAMES = ("scipy_de", "scipy_slsqp", "scipy_cobyqa", "cma", "pymoo_sres")  # in conf/algorithm, and in the store
