# SciPy's SLSQP, restarted from random points.
function: scipy_slsqp:search
label: SciPy-SLSQP
maxiter: null  # null is the function's own default
ftol: null
margin: null
