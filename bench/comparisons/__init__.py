"""One module for each comparison, found by its file name.

A module has `measure()`, which yields rows of the table, and a docstring, which is printed under
the table as its method. If it has peers, `PEERS` maps each one's distribution to the environment
that holds it (None for the harness's own), so that the versions are recorded.
"""
