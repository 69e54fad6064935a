# The study that wrote store/. Neither is ever changed.
suite: cec2006
algorithms: [heco_de, "coin:search"]
problems: [g06, g11]
runs: 2
max_evaluations: 2000
