"""Tables in, codes out: CSV, Parquet, Arrow and NumPy files to a store, or to a model's codes.

Pyarrow is imported only by the modules that need it, and those only when needed: plain CSV is read
without it.
"""
