"""From a study to its results: the one path through planning, running, storing and analysing."""
