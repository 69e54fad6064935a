from steps import step


def walk(task, size=0.1):
    """Its source, and that of steps.py, are part of the ids in the store beside it."""
    print("walking with size", size)
    x = task.rng.uniform(*task.bounds.T)
    while True:
        x = step(task, x, size)
        task.evaluate(x)
