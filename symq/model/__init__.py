"""Parameters, state graphs and queries, and the files that describe them."""
