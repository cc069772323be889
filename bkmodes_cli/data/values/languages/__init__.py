"""The words that bkmodes knows. Every file here defines one `LANGUAGE`, and is found by itself.

To add a language, copy `german.py` and change its words. `../language.py` explains the fields.
"""
