# HECO-DE(FR) between local searches by SLSQP; the default of heco.minimize.
name: auto
lambda: null      # all of these go to its HECO-DE stages; null follows the length of each stage
gamma: null
population: null
operators: null
updating: null
