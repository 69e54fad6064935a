"""Other libraries' optimisers as algorithms of a study.

Each file stands alone and is loaded as a user's own would be, so its bytes and its name are its runs' identity: any
edit, even to a comment, has every user's stored runs of it done again.
"""

from pathlib import Path

FOLDER = Path(__file__).parent
NAMES = ("scipy_de", "scipy_slsqp", "cma", "pymoo_sres")  # in conf/algorithm, and in the store
