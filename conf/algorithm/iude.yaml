# IUDE, re-implemented.
name: iude
