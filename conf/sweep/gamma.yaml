# Table V: the least weight of the violation, on CEC 2017.
grid:
  gamma: [0.0, 0.1, 0.2, 0.3, 0.4]
