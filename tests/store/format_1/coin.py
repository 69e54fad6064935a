def search(task):
    """Fails in some runs, so that the store beside this file holds failures too. Its source is part of their ids."""
    x = task.rng.uniform(*task.bounds.T)
    if x[0] > task.bounds[0].mean():
        raise ValueError("tails")
    task.evaluate(x)
