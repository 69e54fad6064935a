"""Statistics of finished runs, as pure functions of DataFrames. Nothing here runs, reads, writes or draws."""

from heco.analysis.cells import summarise
from heco.analysis.ranking import Ranking, rank

__all__ = ["Ranking", "rank", "summarise"]
