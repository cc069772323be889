"""Generated sets of items, and the table of yes and no that they stand for."""

import random

ITEMS = ["cod", "egg", "fig", "ham", "nut", "oat bran", "rye"]

RNG = random.Random(0)

SETS = [RNG.sample(ITEMS[3 * (i % 2) :][:4], RNG.randint(1, 4)) for i in range(200)]

WEIGHTS = [RNG.randint(0, 5) for _ in SETS]


def yes_no(rows, items=ITEMS):
    return [["yes" if item in row else "no" for item in items] for row in rows]
