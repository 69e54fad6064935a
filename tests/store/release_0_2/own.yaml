suite: plates.yaml
algorithms: [heco_de, walker.py]
runs: 2
max_evaluations: 300
samples: 10
