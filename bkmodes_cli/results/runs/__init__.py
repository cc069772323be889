"""A run's files. docs/reference/formats.md describes them."""
