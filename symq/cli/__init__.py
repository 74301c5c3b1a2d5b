"""The `symq` command."""
