"""Splitting clusters in two."""
