"""What a cluster is, and how it is fitted: a package for each model.

`interface` is all that the rest of the program knows of a model, and `registry` lists them.
"""
