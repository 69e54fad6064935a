# LSHADE44-IEpsilon, re-implemented.
name: lshade44_iepsilon
