"""RC34 to RC43: power flow in four networks.

A point sets the voltage V of each bus, and the power p + jq that is fed into it. The equalities ask that these fit the
currents I = Y·V. Buses count from 0 here, and from 1 in the organisers' papers.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from heco.numerics.elementary import exp, log
from heco.numerics.jit import kernel
from heco.numerics.lanes import WIDTH, load, sqrt, store
from heco.problems.cec2020_rw.registry import DEFINITIONS, Definition, read
from heco.problems.formulas import Bounds, filling

_ROW = 40  # the buses of the largest network, in whole lanes
# The data: five rows, then the number of Y's entries or of the lines, and four numbers for each
_LOAD_P, _LOAD_Q, _EXPONENT_P, _EXPONENT_Q, _VARIANT, _LINKS = range(0, 6 * _ROW, _ROW)
# The scratch rows. NEED is the load less the generation.
_RE, _IM, _CURRENT_RE, _CURRENT_IM, _P, _Q, _NEED_P, _NEED_Q = range(8)
_UNIT = [(-1, 1)]


class Power(NamedTuple):
    p: float
    q: float


def _rows(*rows: np.ndarray) -> list[np.ndarray]:
    return [np.pad(row, (0, _ROW - len(row))) for row in rows]


def _counted(links: np.ndarray) -> np.ndarray:
    return np.append(len(links), links)


def _loads(name: str, variant: tuple[float, ...]) -> list[np.ndarray]:
    """Column 6, where there is one, is the load's exponent of |V|. Column 5, its nominal voltage, is 1 throughout."""
    p = read(f"{name}_P")
    q = read(f"{name}_Q")
    if p.ndim == 2:
        columns = (p[:, 0], q[:, 0], p[:, 5], q[:, 5])
    else:
        columns = (p, q, 0 * p, 0 * q)
    return _rows(*columns, np.array(variant, dtype=float))


def _network(name: str, *variant: float) -> list[np.ndarray]:
    """With the row, the column, and the real and imaginary part of each entry of Y that is not 0."""
    g = read(f"{name}_G")
    b = read(f"{name}_B")
    entries = np.nonzero((g != 0) | (b != 0))
    links = np.column_stack([*entries, g[entries], b[entries]])
    return [*_loads(name, variant), _counted(links)]


def _island(*variant: float) -> list[np.ndarray]:
    """With the two ends, the resistance and the reactance of each line."""
    lines = read("PS14_linedata")[:, :4] - (1, 1, 0, 0)
    return [*_loads("PS2", variant), _counted(lines)]


@kernel
def _hand_out(x: np.ndarray, bus: np.ndarray, row: int, first: int, count: int) -> None:
    """Two runs of `count` variables go to this row and the next, from bus `first` on."""
    for k in range(count):
        bus[row, first + k] = x[k]
        bus[row + 1, first + k] = x[count + k]


@kernel
def _currents(bus: np.ndarray, data: np.ndarray) -> None:
    entries = data[_LINKS + 1 :]
    previous = -1.0
    re = 0.0
    im = 0.0
    for n in range(int(data[_LINKS])):
        row = entries[4 * n]
        m = np.uint64(entries[4 * n + 1])
        g = entries[4 * n + 2]
        b = entries[4 * n + 3]
        if row != previous:
            re = im = 0.0
        re += g * bus[_RE, m] - b * bus[_IM, m]
        im += g * bus[_IM, m] + b * bus[_RE, m]
        bus[_CURRENT_RE, np.uint32(row)] = re
        bus[_CURRENT_IM, np.uint32(row)] = im
        previous = row


@kernel
def _currents_at(frequency: float, bus: np.ndarray, data: np.ndarray) -> None:
    lines = data[_LINKS + 1 :]
    for k in range(_ROW):
        bus[_CURRENT_RE, k] = bus[_CURRENT_IM, k] = 0.0
    for n in range(int(data[_LINKS])):
        a = int(lines[4 * n])
        b = int(lines[4 * n + 1])
        r = lines[4 * n + 2]
        s = frequency * lines[4 * n + 3]
        drop_re = bus[_RE, a] - bus[_RE, b]
        drop_im = bus[_IM, a] - bus[_IM, b]
        scale = 1 / (r * r + s * s)
        re = (drop_re * r + drop_im * s) * scale
        im = (drop_im * r - drop_re * s) * scale
        bus[_CURRENT_RE, a] += re
        bus[_CURRENT_IM, a] += im
        bus[_CURRENT_RE, b] -= re
        bus[_CURRENT_IM, b] -= im


@kernel
def _fixed_loads(bus: np.ndarray, data: np.ndarray, sign: float) -> None:
    for k in range(0, _ROW, WIDTH):
        store(bus[_NEED_P], k, sign * load(data, _LOAD_P + k))
        store(bus[_NEED_Q], k, sign * load(data, _LOAD_Q + k))


@kernel
def _loads_by_voltage(bus: np.ndarray, data: np.ndarray) -> None:
    for k in range(0, _ROW, WIDTH):
        re = load(bus[_RE], k)
        im = load(bus[_IM], k)
        store(bus[_NEED_Q], k, 0.5 * log(re * re + im * im))
    for k in range(0, _ROW, WIDTH):
        log_size = load(bus[_NEED_Q], k)
        store(bus[_NEED_P], k, load(data, _LOAD_P + k) * exp(load(data, _EXPONENT_P + k) * log_size))
        store(bus[_NEED_Q], k, load(data, _LOAD_Q + k) * exp(load(data, _EXPONENT_Q + k) * log_size))


@kernel
def _generate(bus: np.ndarray, k: int, p: float, q: float) -> None:
    bus[_NEED_P, k] -= p
    bus[_NEED_Q, k] -= q


@kernel
def _feed_what_is_needed(bus: np.ndarray) -> None:
    for k in range(0, _ROW, WIDTH):
        store(bus[_P], k, -load(bus[_NEED_P], k))
        store(bus[_Q], k, -load(bus[_NEED_Q], k))


@kernel
def _inflow(bus: np.ndarray, k: int) -> Power:
    """V·conj(I)."""
    re = bus[_RE, k]
    im = bus[_IM, k]
    current_re = bus[_CURRENT_RE, k]
    current_im = bus[_CURRENT_IM, k]
    return Power(re * current_re + im * current_im, im * current_re - re * current_im)


@kernel
def _current_mismatch(h: np.ndarray, bus: np.ndarray, first: int, count: int) -> Power:
    """Write the real parts of I − conj((p + jq)/V), then the imaginary ones. Returns the power fed into these buses."""
    total_p = 0.0
    total_q = 0.0
    for n in range(count):
        re = bus[_RE, first + n]
        im = bus[_IM, first + n]
        p = bus[_P, first + n]
        q = bus[_Q, first + n]
        scale = 1 / (re * re + im * im)
        h[n] = bus[_CURRENT_RE, first + n] - (p * re + q * im) * scale
        h[count + n] = bus[_CURRENT_IM, first + n] - (p * im - q * re) * scale
        total_p += p
        total_q += q
    return Power(total_p, total_q)


@kernel
def _squared_power_mismatch(bus: np.ndarray, first: int, count: int) -> float:
    total = 0.0
    for k in range(first, first + count):
        inflow = _inflow(bus, k)
        total += (bus[_P, k] - inflow.p) ** 2 + (bus[_Q, k] - inflow.q) ** 2
    return total


@kernel
def _balance(x: np.ndarray, h: np.ndarray, bus: np.ndarray, data: np.ndarray, first: int, count: int) -> Power:
    """All the equalities of a problem whose variables hold p and q, once the voltages and the needs are set."""
    _hand_out(x[2 * count :], bus, _P, first, count)
    _currents(bus, data)
    for n in range(count):
        h[2 * count + n] = bus[_P, first + n] + bus[_NEED_P, first + n]
        h[3 * count + n] = bus[_Q, first + n] + bus[_NEED_Q, first + n]
    return _current_mismatch(h, bus, first, count)


_SINE_120 = math.sqrt(0.75)


def phase_balancing(x: np.ndarray, values: np.ndarray, data: np.ndarray, bus: np.ndarray) -> None:
    """RC34. The first three buses are the source's phases, and this network's files hold the loads negated."""
    bus[_RE, 0] = 1.0
    bus[_RE, 1] = -0.5
    bus[_RE, 2] = -0.5
    bus[_IM, 1] = -_SINE_120
    bus[_IM, 2] = _SINE_120
    _hand_out(x, bus, _RE, 3, 27)
    _fixed_loads(bus, data, -1.0)
    for n, k in enumerate((8, 15, 20, 23, 29)):
        _generate(bus, k, x[108 + n], x[113 + n])
    _balance(x, values[1:], bus, data, 3, 27)
    re = bus[_CURRENT_RE]
    im = bus[_CURRENT_IM]
    zero_re = re[0] + re[1] + re[2]
    zero_im = im[0] + im[1] + im[2]
    negative_re = re[0] - (re[1] + re[2]) / 2 + _SINE_120 * (im[1] - im[2])
    negative_im = im[0] - (im[1] + im[2]) / 2 - _SINE_120 * (re[1] - re[2])
    values[0] = sqrt(zero_re**2 + zero_im**2) + sqrt(negative_re**2 + negative_im**2)


def generation_sizing(x: np.ndarray, values: np.ndarray, data: np.ndarray, bus: np.ndarray) -> None:
    """RC35, and RC36 with its five capacitors."""
    capacitors = len(x) > 153
    bus[_RE, 0] = 1.0
    _hand_out(x, bus, _RE, 1, 37)
    _loads_by_voltage(bus, data)
    for n in range(5):
        _generate(bus, 33 + n, x[148 + n], x[153 + n] if capacitors else 0.0)
    fed = _balance(x, values[1:], bus, data, 1, 37)
    source = _inflow(bus, 0)
    if capacitors:
        values[0] = (source.p + source.q + fed.p + fed.q) / 2
    else:
        values[0] = source.p + fed.p


_PRICES = np.array([(2, 0.02), (1.75, 0.0175), (1, 0.0625), (3.25, 0.00834), (3, 0.025), (3, 0.0025)])


def optimal_flow(x: np.ndarray, values: np.ndarray, data: np.ndarray, bus: np.ndarray) -> None:
    """RC37 to RC39. The variant weighs the loss, the cost of fuel, and the generation beyond the load."""
    bus[_RE, 0] = 1.0
    _hand_out(x, bus, _RE, 1, 29)
    _fixed_loads(bus, data, 1.0)
    for n, k in enumerate((1, 12, 21, 22, 26)):
        _generate(bus, k, x[116 + n], x[121 + n])
    fed = _balance(x, values[1:], bus, data, 1, 29)
    source = _inflow(bus, 0).p
    cost = 0.0
    surplus = 0.0
    for n in range(len(_PRICES)):
        output = x[115 + n] if n else source
        cost += _PRICES[n, 0] * output + _PRICES[n, 1] * output**2
        surplus += output
    for k in range(30):
        surplus -= data[_LOAD_P + k]
    values[0] = data[_VARIANT] * (source + fed.p) + data[_VARIANT + 1] * cost + data[_VARIANT + 2] * surplus


_DROOPS = np.array([1 / 0.005102, 1 / 0.001502, 1 / 0.004506, 1 / 0.002253, 1 / 0.002253, 20, 1 / 0.03, 20, 100, 10])


def islanded(x: np.ndarray, values: np.ndarray, data: np.ndarray, bus: np.ndarray) -> None:
    """RC40; and RC42 and RC43, which choose the droops and whose variant weighs the active and the reactive loss."""
    frequency = x[74]
    chooses = len(x) > 76
    bus[_RE, 0] = x[75] + 0.00001
    _hand_out(x, bus, _RE, 1, 37)
    _loads_by_voltage(bus, data)
    for n in range(5):
        a, b = (x[76 + n], x[81 + n]) if chooses else (_DROOPS[n], _DROOPS[5 + n])
        voltage = sqrt(bus[_RE, 33 + n] ** 2 + bus[_IM, 33 + n] ** 2)
        _generate(bus, 33 + n, a * (1 - frequency), b * (1 - voltage))
    _feed_what_is_needed(bus)
    _currents_at(frequency, bus, data)
    fed = _current_mismatch(values[1:], bus, 0, 38)
    if chooses:
        values[0] = data[_VARIANT] * fed.p + data[_VARIANT + 1] * fed.q
    else:
        values[0] = _squared_power_mismatch(bus, 0, 38)


def grid_connected(x: np.ndarray, values: np.ndarray, data: np.ndarray, bus: np.ndarray) -> None:
    """RC41."""
    bus[_RE, 0] = 1.0
    _hand_out(x, bus, _RE, 1, 37)
    _loads_by_voltage(bus, data)
    for k in range(33, 38):
        _generate(bus, k, 0.2, 0.18)
    _feed_what_is_needed(bus)
    _currents(bus, data)
    _current_mismatch(values[1:], bus, 1, 37)
    values[0] = _squared_power_mismatch(bus, 1, 37)


def _define(formula: Callable[..., None], **cases: tuple[Bounds, Callable[[], list[np.ndarray]]]) -> None:
    evaluate = filling(formula)
    for name, (bounds, data) in cases.items():
        DEFINITIONS[name] = Definition(bounds, evaluate, data, (_NEED_Q + 1, _ROW))


_FLOW = _UNIT * 116 + [(0, 1)] * 10
_ISLAND = _UNIT * 74 + [(0, 2)] * 2
_define(phase_balancing, RC34=(_UNIT * 118, partial(_network, "PS1")))
_define(generation_sizing, RC35=(_UNIT * 153, partial(_network, "PS2")), RC36=(_UNIT * 158, partial(_network, "PS2")))
_define(
    optimal_flow,
    RC37=(_FLOW, partial(_network, "PS11", 1, 0, 0)),
    RC38=(_FLOW, partial(_network, "PS11", 0, 1, 0)),
    RC39=(_FLOW, partial(_network, "PS11", 0, 1, 0.75)),
)
_define(
    islanded,
    RC40=(_ISLAND, _island),
    RC42=(_ISLAND + [(0, 500)] * 10, partial(_island, 1, 0)),
    RC43=(_ISLAND + [(0, 500)] * 10, partial(_island, 0.5, 0.5)),
)
_define(grid_connected, RC41=(_UNIT * 74, partial(_network, "PS2")))
