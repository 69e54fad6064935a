# RDEx, re-implemented.
name: rdex
