from steps import step


def walk(task, size=0.1, restart=5, options=None):
    """Its source, and that of steps.py, are part of the ids in the store beside it."""
    x = task.rng.uniform(*task.bounds.T)
    while True:
        task.evaluate(x := step(task, x, size * restart * (options or {}).get("scale", 1)))
