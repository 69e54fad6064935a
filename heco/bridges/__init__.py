"""Users' and libraries' code: finding it, identifying it, and isolating a run of it."""
