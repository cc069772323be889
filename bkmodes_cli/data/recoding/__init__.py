"""Blocks of rows to codes: for a new store, or to match a model's columns."""
