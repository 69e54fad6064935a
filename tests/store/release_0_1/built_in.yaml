# With own.yaml, the studies by which release 0.1 wrote store/. No file in this folder is ever changed.
algorithms: [heco_de, iude, scipy_de, walker.yaml]
grid: {lambda: [15, 20], size: [1, 0.25]}
problems: [C01]
dimensions: [4]
instance: 1
runs: 2
max_evaluations: 1000
