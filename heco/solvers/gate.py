"""The names that auto/oracle.py has for those of handle.py."""

from heco.solvers.handle import OUTSIDE, RunHandle, RunState
from heco.solvers.handle import new_state as new_gate

__all__ = ["OUTSIDE", "Entrance", "new_gate"]


class Entrance(RunHandle):
    def __init__(self, state: RunState) -> None:
        super().__init__(state)
        self.gate = state
        self.admit = self.evaluate
