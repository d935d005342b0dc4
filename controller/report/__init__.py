"""Figures for a paper, and the page that shows them."""
