# A first look: the three variants at 10D, a few runs each.
algorithms: [hco_de, heco_de_fr, heco_de]
dimensions: [10]
runs: 3
