"""Ordered scales."""

import numpy as np
from support.exports import answers, draw, proposed


def test_numbered_items_are_ordered_only_if_they_rise_together(cli):
    random, trait = np.random.default_rng(0), np.random.default_rng(1).normal(3, 1, 400)
    items = [np.clip(np.rint(trait + random.normal(0, 0.8, 400)), 1, 5).astype(int) for _ in "abcd"]
    scrambled = np.array([0, 3, 1, 5, 2, 4])
    columns = {f"r_{i}": item for i, item in enumerate(items)}
    columns |= {"gap": answers()[0]["q1"]}
    columns |= {f"c_{i}": scrambled[np.roll(item, i // 9)] for i, item in enumerate(items)}
    noise = {f"n_{i}": draw(range(4), seed=i) for i in range(4)}
    lines = proposed(cli, columns | noise)
    assert [name for name, line in lines.items() if line["role"] == "ordered"] == [*columns][:4]
