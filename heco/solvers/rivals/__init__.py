"""Re-implementations of the algorithms that the HECO-DE paper compares against. None is its authors' own program."""

from heco.solvers.rivals.decode import DECODE
from heco.solvers.rivals.eps_mag_es import EPS_MAG_ES
from heco.solvers.rivals.iude import IUDE
from heco.solvers.rivals.lshade44 import LSHADE44
from heco.solvers.rivals.lshade44_iepsilon import LSHADE44_IEPSILON

RIVALS = (LSHADE44, LSHADE44_IEPSILON, IUDE, EPS_MAG_ES, DECODE)
