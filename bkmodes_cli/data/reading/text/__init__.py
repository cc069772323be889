"""Delimited text: its encoding, dialect and header, and the two ways of parsing it."""
