"""Figures worked out from a network or from finished runs."""
