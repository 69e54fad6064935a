# HECO-PDE, re-implemented.
name: heco_pde
projection: null  # true keeps the projection on the principal components, which the released program discards
