# SciPy's differential evolution: the worked example of bringing your own algorithm.
function: scipy_de:search
label: SciPy-DE
strategy: null  # null is the function's own default
popsize: null
mutation: null
recombination: null
