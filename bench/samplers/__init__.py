"""Samplers of parameters, with motes and with `particles`, and motes against a deadline."""
