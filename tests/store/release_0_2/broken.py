def broken(task):
    print("about to fail")
    raise ValueError("it always fails")
