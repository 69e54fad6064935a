# The protocol and the score of the CEC 2020 real-world competition, against its eight entrants.
suite: cec2020_rw
runs: 25
compare: [published]
