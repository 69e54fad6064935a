# epsMAg-ES, re-implemented.
name: eps_mag_es
