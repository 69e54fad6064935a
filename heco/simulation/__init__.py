"""`heco solve`: one design problem whose simulator is an outside program. docs/solve.md describes it."""
