function: de_python:search
label: DE-Python
population: 50
F: 0.7
CR: 0.9
