"""Users' algorithms and problems in Python, and a clean start for each run of them."""
