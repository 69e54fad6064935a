# Table XI: the least weight of the violation, on CEC 2006.
suite: cec2006
grid:
  gamma: [0.5, 0.6, 0.7, 0.8, 0.9]
