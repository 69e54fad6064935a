"""Which stored runs, compare files and published results meet in which table.

`sources.read` reads all of them once, and `tables.comparisons` sorts them into tables.
"""
