# DeCODE, re-implemented.
name: decode
