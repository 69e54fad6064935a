# LSHADE44, re-implemented.
name: lshade44
