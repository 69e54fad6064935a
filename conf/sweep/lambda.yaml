# Table IV: the size of the subpopulation, on CEC 2017.
grid:
  lambda: [15, 20, 25, 30, 35]
