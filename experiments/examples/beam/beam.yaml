# A ribbed cantilever beam, for `heco solve beam.yaml`. Lengths are in mm.
variables:
  width: [20, 120]
  height: [50, 300]
  ribs: {integer: [0, 8]}
command: [python, simulate.py]
minimize: mass
constraints: [stress <= 250, deflection <= 8, buckling >= 1.5]
max_evaluations: 80
workers: 4
timeout: 10m
