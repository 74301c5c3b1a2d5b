"""The parts of `cases` and `closed`: exact rewriting within one case."""
