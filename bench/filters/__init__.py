"""The same bootstrap filters, written with motes and with each peer.

Every `with_*` module has `prepare(model, particles, ess_threshold, ...)`, which returns a function
from a seed to the answer that `problems.summarise` makes.
"""
