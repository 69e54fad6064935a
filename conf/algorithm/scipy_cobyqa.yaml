# SciPy's COBYQA, restarted from random points.
function: scipy_cobyqa:search
label: SciPy-COBYQA
initial_radius: null  # null is the function's own default
final_radius: null
margin: null
