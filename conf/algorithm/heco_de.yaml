# HECO-DE: differential evolution on helper and equivalent objectives.
name: heco_de
lambda: null      # size of the subpopulation; null is the suite's setting
gamma: null       # least weight of the violation
population: null  # initial size
operators: null   # authors or text
updating: null    # immediate or deferred
