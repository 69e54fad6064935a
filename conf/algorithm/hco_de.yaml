# HCO-DE: HECO-DE without an equivalent objective.
name: hco_de
lambda: null      # size of the subpopulation; null is the suite's setting
gamma: null       # least weight of the violation
population: null  # initial size
operators: null   # authors or text
updating: null    # immediate or deferred
