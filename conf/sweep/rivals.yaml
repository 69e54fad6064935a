# HECO-DE against five re-implemented rivals, all run on the same problems.
algorithms: [heco_de, lshade44, lshade44_iepsilon, iude, eps_mag_es, decode]
