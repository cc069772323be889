"""The algorithms, in plain Python over `rows`. docs/algorithm.md numbers the rules they cite."""
