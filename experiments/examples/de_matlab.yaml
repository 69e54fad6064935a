matlab: de_matlab.m
label: DE-MATLAB
population: 50
F: 0.7
CR: 0.9
