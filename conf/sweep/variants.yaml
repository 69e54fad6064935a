# Table III: HECO-DE and its two variants on CEC 2017.
algorithms: [hco_de, heco_de_fr, heco_de]
