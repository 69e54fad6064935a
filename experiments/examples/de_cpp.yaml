library: libde_cpp.so:search
label: DE-C++
population: 50
F: 0.7
CR: 0.9
