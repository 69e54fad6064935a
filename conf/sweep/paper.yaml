# Tables III, IV and V together. The runs that they share are done once.
tables:
  variants:
    algorithms: [hco_de, heco_de_fr, heco_de]
  lambda:
    grid:
      lambda: [15, 20, 25, 30, 35]
  gamma:
    grid:
      gamma: [0.0, 0.1, 0.2, 0.3, 0.4]
