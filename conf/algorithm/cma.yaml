# CMA-ES with an augmented Lagrangian and restarts; needs the package cma.
function: cma_es:search
label: CMA-ES
sigma: null  # null is the function's own default
popsize: null
growth: null
