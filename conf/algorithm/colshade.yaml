# COLSHADE, re-implemented.
name: colshade
