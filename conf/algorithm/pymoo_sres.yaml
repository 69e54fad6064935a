# pymoo's evolution strategy with stochastic ranking; needs the package pymoo.
function: pymoo_sres:search
label: pymoo-SRES
n_offsprings: null  # null is the function's own default
rule: null
gamma: null
PF: null
