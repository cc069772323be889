"""Generated tables with known classes, means and logits, and `describe` tried on them."""

import itertools
import warnings

import numpy as np
import pandas as pd

from bkmodes_cli import LatentClass

DESIGNS = ("plain", "weights", "households")
# Each class's chance of yes in eight items, which gives an entropy near 0.7.
CHANCES = np.array([[0.79] * 8, [0.79] * 4 + [0.21] * 4, [0.21] * 8])
LOGITS = {"(Intercept)": [0, -0.3, -0.6], "x": [0, 0.7, -0.5], "idle": [0, 0, 0]}
MEANS, SHARES = np.array([10.0, 10.6, 11.2]), np.array([0.2, 0.4, 0.6])
ITEMS = [f"q{i}" for i in range(8)]
HOUSEHOLD = 4


def generate(design, seed, n_rows=1500):
    """Return the rows, with their true `class`. The `idle` columns have no bearing on it.

    With weights, a row's chance to be sampled depends on its first answer and on `y`. A household
    shares its class, `x`, `idle`, `idle_group` and a part of `y`.
    """
    rng = np.random.default_rng([seed, DESIGNS.index(design)])
    n = 4 * n_rows if design == "weights" else n_rows
    unit = np.arange(n) // (HOUSEHOLD if design == "households" else 1)
    x, idle, shared = rng.normal(size=(3, n))[:, unit]
    logits = np.array(LOGITS["(Intercept)"]) + x[:, None] * LOGITS["x"]
    truth = (logits + rng.gumbel(size=(n, 3))[unit]).argmax(axis=1)
    table = pd.DataFrame(np.where(rng.random((n, 8)) < CHANCES[truth], "yes", "no"), columns=ITEMS)
    table["y"] = MEANS[truth] + 0.7 * shared + 0.7 * rng.normal(size=n)
    table["owns"] = np.where(rng.random(n) < SHARES[truth], "yes", "no")
    table["idle_group"] = rng.choice([*"abcd"], n, p=[0.4, 0.3, 0.2, 0.1])[unit]
    table = table.assign(x=x, idle=idle, unit=unit, w=1.0, **{"class": truth})
    if design == "weights":
        table["w"] = 1000 * np.where(table.q0 == "yes", 1, 2.5) * np.where(table.y > 10.5, 1, 1.7)
        table = table[rng.random(n) < 500 / table.w]
    return table.round(4)


def trial(design, seed, resamples=None):
    """Fit and describe one table. Each item says whether intervals cover, or a test rejects."""
    table = generate(design, seed)
    weights = table.w if design == "weights" else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = LatentClass(3, init="random", n_init=2, n_jobs=1)
        model.set_params(weight_kind="count" if weights is None else "survey")
        model.fit(table[ITEMS], sample_weight=weights)
        found = model.describe(
            table,
            by=["y", "owns", "idle", "idle_group"],
            covariates=["x", "idle"],
            sample_weight=weights,
            resample_by="unit" if design == "households" else None,
            resamples=resamples,
            random_state=seed,
        )
    orders = map(np.array, itertools.permutations(range(3)))
    true_class = max(orders, key=lambda order: (order[model.labels_] == table["class"]).sum())
    by, logits = found["by"]["estimates"], found["covariates"]["estimates"]

    def covers(lines, truth):
        return [line["low"] <= truth[true_class[line["cluster"]]] <= line["high"] for line in lines]

    def of_term(term):
        against_first = np.array(LOGITS[term]) - LOGITS[term][true_class[0]]
        return covers([line for line in logits if line["term"] == term], against_first)

    p = {line["column"]: line["p"] for line in by}
    return {
        "entropy": model._run.result["entropy"],
        "means": covers([line for line in by if line["column"] == "y"], MEANS),
        "shares": covers([line for line in by if line["value"] == "yes"], SHARES),
        "logits": of_term("(Intercept)") + of_term("x"),
        "test of means": p["idle"] < 0.05,
        "test of shares": p["idle_group"] < 0.05,
        "test of a logit": [line["p"] < 0.05 for line in logits if line["term"] == "idle"],
    }
