"""Hamming distances from packed rows to centers."""
