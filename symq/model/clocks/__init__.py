"""Phase-type and Markovian-arrival clocks: their matrices, and the ordinary model that they expand into."""
