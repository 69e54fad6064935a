"""Re-implementations of the HECO-DE paper's rivals, and of later competition winners. None is its authors' program."""
