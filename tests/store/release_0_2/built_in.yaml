# With the other sweeps and objects.py, the studies by which release 0.2 wrote store/. No file here is ever changed.
algorithms: [heco_de, decode, auto, scipy_de, scipy_slsqp, cma, pymoo_sres, walker.py, de_perl.yaml]
problems: [C01]
dimensions: [4]
instance: 1
runs: 2
max_evaluations: 400
