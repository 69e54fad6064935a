"""All 57 definitions. Only a user of the suite waits for this import."""

from heco.problems.cec2020_rw import (  # noqa: F401
    chemical,
    gears,
    gripper,
    inverters,
    livestock,
    mechanical,
    power_flow,
    structures,
    synthesis,
    wind_farm,
)
from heco.problems.cec2020_rw.registry import DEFINITIONS

EVALUATORS = {name: definition.evaluate for name, definition in DEFINITIONS.items()}
