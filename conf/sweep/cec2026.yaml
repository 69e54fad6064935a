# The protocol and the U-score of the CEC 2026 competition.
suite: cec2017
dimensions: [30]
runs: 25
max_evaluations: 20000*D
samples: 2000
score: u_score
