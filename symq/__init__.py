"""Re-derive and proof-check the formulas of queueing and Markov-reliability papers."""
