"""The evidence for a trait, from its table of two by two."""

import math


def g_statistic(has, is_inside):
    """Of the rows that answered: whether each has the value, and whether it is in the cluster."""
    g = 0
    for rows in (is_inside, ~is_inside):
        for columns in (has, ~has):
            if found := (rows & columns).sum():
                g += 2 * found * math.log(found / (rows.sum() * columns.sum() / len(has)))
    return g
