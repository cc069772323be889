"""What a cell's text means: a number, a date, a missing value, a set, or a step of a scale.

No other package interprets text, so a cell means the same in every role and every command. All
words are in `languages/`, which has a file for each language; `language.py` says what one holds.
"""
