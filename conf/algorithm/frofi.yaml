# FROFI, re-implemented.
name: frofi
