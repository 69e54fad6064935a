"""A progress bar for one run."""

from collections.abc import Callable, Iterable

from rich.console import Console, RenderableType
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn


class Bar(Progress):
    """It asks how the run stands whenever it redraws, so the run need not tell it."""

    def __init__(self, budget: int, standing: Callable[[], tuple[int, float, float]]) -> None:
        self._standing = standing  # the evaluations, and the best point's objective and violation
        columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
        super().__init__(*columns, console=Console(stderr=True), refresh_per_second=4, redirect_stdout=False)
        self.add_task("", total=budget)

    def get_renderables(self) -> Iterable[RenderableType]:
        for task in self.task_ids:
            evaluations, objective, violation = self._standing()
            best = f"best f = {objective:.8g}" if violation == 0 else f"least violation = {violation:.3g}"
            self.update(task, completed=evaluations, description=best)
        return super().get_renderables()
