# CEC 2017: 28 scalable problems, 20,000 evaluations per variable.
name: cec2017
