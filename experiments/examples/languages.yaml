# One algorithm in four languages, and the adapters of other libraries, beside HECO-DE. Run `make` here first.
algorithms: [heco_de, de_python.yaml, de_cpp.yaml, de_matlab.yaml, de_perl.yaml, scipy_de, scipy_slsqp, cma, pymoo_sres]
suite: cec2006
problems: [g04, g06, g07, g09, g11]
runs: 5
max_evaluations: 10000
compare: []
