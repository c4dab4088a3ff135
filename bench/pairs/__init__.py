"""Coupled filters: the problems, and how couplings are compared on them."""
