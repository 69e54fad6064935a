# Table VII: HECO-DE and its two variants on CEC 2006.
suite: cec2006
algorithms: [hco_de, heco_de_fr, heco_de]
