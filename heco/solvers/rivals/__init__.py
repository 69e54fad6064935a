"""Re-implementations of the HECO-DE paper's rivals, and of later competition winners. None is its authors' program."""

from heco.solvers.rivals.colshade import COLSHADE
from heco.solvers.rivals.decode import DECODE
from heco.solvers.rivals.eps_mag_es import EPS_MAG_ES
from heco.solvers.rivals.frofi import FROFI
from heco.solvers.rivals.heco_pde import HECO_PDE
from heco.solvers.rivals.iude import IUDE
from heco.solvers.rivals.lshade44 import LSHADE44
from heco.solvers.rivals.lshade44_iepsilon import LSHADE44_IEPSILON
from heco.solvers.rivals.srde import CL_SRDE, RDE26, RDEX
from heco.solvers.rivals.ude_iv import UDE_IV

RIVALS = (
    LSHADE44,
    LSHADE44_IEPSILON,
    IUDE,
    EPS_MAG_ES,
    DECODE,
    FROFI,
    HECO_PDE,
    COLSHADE,
    CL_SRDE,
    RDEX,
    UDE_IV,
    RDE26,
)
