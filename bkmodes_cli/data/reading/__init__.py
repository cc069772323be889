"""Files to blocks of rows. `sources` opens *parts*, and a part yields *blocks*.

Pyarrow is imported only by the modules that need it, and those only when needed: plain CSV is read
without it.
"""
