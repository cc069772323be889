"""`check`, tried on generated tables with known classes."""

import itertools
import warnings

import numpy as np

from bkmodes_cli import LatentClass

from .three_step import CHANCES, ITEMS, LOGITS, generate


def _true_shares():
    x, weights = np.polynomial.hermite_e.hermegauss(40)
    odds = np.exp(LOGITS["(Intercept)"] + x[:, None] * LOGITS["x"])
    return weights @ (odds / odds.sum(axis=1, keepdims=True)) / weights.sum()


def _checked(table, design, seed, **asked):
    weights = table.w / table.w.mean() if design == "weights" else None
    units = "unit" if design == "households" else None
    with warnings.catch_warnings(action="ignore"):
        model = LatentClass(3, init="random", n_init=2, n_jobs=1)
        model.fit(table[ITEMS], sample_weight=weights)
        how = {"sample_weight": weights, "resample_by": units, "random_state": seed}
        return model, model.check(table, **how, **asked)


def intervals_trial(design, seed, resamples=None):
    """Say whether each interval of one table covers the truth."""
    table = generate(design, seed)
    model, found = _checked(table, design, seed, resamples=resamples)
    orders = map(np.array, itertools.permutations(range(3)))
    true_class = max(orders, key=lambda order: (order[model.labels_] == table["class"]).sum())
    truths = {("(share)", ""): _true_shares()}
    truths |= {(item, "yes"): chances for item, chances in zip(ITEMS, CHANCES.T, strict=True)}
    covered = {"shares": [], "probabilities": []}
    for line in found["intervals"]:
        if (own := truths.get((line["column"], line["value"]))) is not None:
            kind = "probabilities" if line["value"] else "shares"
            covered[kind].append(line["low"] <= own[true_class[line["cluster"]]] <= line["high"])
    return {"entropy": model._run.result["entropy"], **covered}


def ratio_test_trial(design, seed, draws=99):
    """Say whether the test finds a third class where there are two."""
    table = generate(design, seed)
    _, found = _checked(table[table["class"] < 2], design, seed, resamples=20, blrt=draws)
    return {"--blrt rejects": found["blrt"]["p"] <= 0.05}


def trial(design, seed):
    return intervals_trial(design, seed) | ratio_test_trial(design, seed)
