"""Packing, hashing, counting and choosing rows."""
