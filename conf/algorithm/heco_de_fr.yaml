# HECO-DE(FR): HECO-DE with the feasibility rule as its equivalent objective.
name: heco_de_fr
lambda: null      # size of the subpopulation; null is the suite's setting
gamma: null       # least weight of the violation
population: null  # initial size
operators: null   # authors or text
updating: null    # immediate or deferred
