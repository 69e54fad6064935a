suite: plates.yaml
algorithms: [heco_de, walker.yaml]
runs: 2
max_evaluations: 500
