"""All that knows Ray. Only `compat.py` touches its private parts."""
