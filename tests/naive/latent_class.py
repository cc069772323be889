"""Latent classes in plain float64. Nothing here imports the package.

`tables` has each column's categories × classes. A cell of `codes` that is -1 is left out.
"""

import math

import numpy as np


def log_joint(codes, tables, shares):
    """Rows × classes."""
    total = np.tile(np.log(shares), (len(codes), 1))
    for column, table in zip(codes.T, tables, strict=True):
        total[column >= 0] += np.log(table[column[column >= 0]])
    return total


def e_step(codes, weights, tables, shares):
    """Each row's probability of each class, and the log-likelihood."""
    joint = log_joint(codes, tables, shares)
    rows = np.logaddexp.reduce(joint, axis=1)
    return np.exp(joint - rows[:, None]), float(weights @ rows)


def count(codes, weights, posterior, sizes):
    weighted = posterior * weights[:, None]
    return [
        np.array([weighted[column == code].sum(axis=0) for code in range(size)])
        for column, size in zip(codes.T, sizes, strict=True)
    ]


def m_step(codes, weights, posterior, sizes, strengths):
    """Each class gets a column's strength in rows, spread as all rows are; its size up to one."""
    tables = []
    for counts, strength in zip(count(codes, weights, posterior, sizes), strengths, strict=True):
        overall = counts.sum(axis=1, keepdims=True) / counts.sum()
        smoothed = counts + strength * overall
        tables.append(np.maximum(smoothed / smoothed.sum(axis=0), 1e-9))
    class_sizes = weights @ posterior + min(1, *strengths)
    return tables, class_sizes / class_sizes.sum()


def em(codes, weights, tables, shares, strengths, n_iterations):
    """The tables, the shares and their log-likelihood."""
    sizes = [len(table) for table in tables]
    for _ in range(n_iterations):
        posterior, _ = e_step(codes, weights, tables, shares)
        tables, shares = m_step(codes, weights, posterior, sizes, strengths)
    return tables, shares, e_step(codes, weights, tables, shares)[1]


def entropy(posterior, weights):
    """1 is crisp."""
    spread = -(posterior * np.log(np.maximum(posterior, 1e-300))).sum(axis=1)
    return 1 - weights @ spread / weights.sum() / math.log(posterior.shape[1])


def column_evidence(counts, overall, strength):
    """Dirichlet-multinomial, of one column's categories × classes."""
    total = 0.0
    for own in counts.T:
        total += math.lgamma(strength) - math.lgamma(strength + own.sum())
        for n, share in zip(own, overall, strict=True):
            total += math.lgamma(n + strength * share) - math.lgamma(strength * share)
    return total


def hard_log2_likelihood(groups, n_rows):
    """Of groups of rows, each with its own probabilities and its share of n_rows."""
    total = 0.0
    for rows in groups:
        total += len(rows) * math.log2(len(rows) / n_rows)
        for column in rows.T:
            counts = np.unique(column[column >= 0], return_counts=True)[1]
            total += float(counts @ np.log2(counts / counts.sum()))
    return total


def tau(column, labels):
    """Goodman and Kruskal's."""

    def variation(values):
        return 1 - ((np.bincount(values) / len(values)) ** 2).sum()

    within = sum((labels == k).mean() * variation(column[labels == k]) for k in np.unique(labels))
    return 1 - within / variation(column) if variation(column) else 0.0
