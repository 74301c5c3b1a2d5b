"""Exact and ball arithmetic on formulas. Nothing here knows what a Markov chain is."""
