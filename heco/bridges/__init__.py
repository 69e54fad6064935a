"""Running users' and libraries' code in a study. Each part may import those below it.

programs/   algorithms in C, MATLAB or any other language
python/     algorithms and problems in Python, and a clean start for each run
identity/   what decides the result of such a run
adapters/   other libraries' optimisers, written as a user would write them
"""
