"""Slow, literal versions of the algorithms. Nothing here imports the package."""
