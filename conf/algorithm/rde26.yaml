# RDE26, re-implemented.
name: rde26
