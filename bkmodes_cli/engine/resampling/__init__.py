"""Resampling rows and comparing partitions, for any model.

A resample is a vector of weights. `observations` draws them, and `stability` compares the clusters
that a model finds under each with those of the whole.
"""

STABILITY = "stability.csv"
