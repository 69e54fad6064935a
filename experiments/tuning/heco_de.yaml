# Can tuning beat the paper's λ and γ? heco tune +sweep=experiments/tuning/heco_de.yaml
algorithm: heco_de
dimensions: [10]
instance: official
test_problems: [C02, C04, C06, C08, C10, C12, C14, C16, C18, C20, C22, C24, C26, C28]
space:
  lambda: {integer: [5, 60], log: true}
  gamma: {real: [0.001, 10], log: true}
