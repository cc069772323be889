"""A run's files. docs/formats.md describes them."""
