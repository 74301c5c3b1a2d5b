"""Partitioned matrices: `numbers` at one instance, `words` for all dimensions."""
