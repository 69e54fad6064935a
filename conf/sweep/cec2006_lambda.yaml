# Table X: the size of the subpopulation, on CEC 2006.
suite: cec2006
grid:
  lambda: [35, 40, 45, 50, 55]
