"""A frame with every kind of column, for the estimators' tests."""

import numpy as np
import pandas as pd

from bkmodes_cli import BKModes, BKPrototypes, LatentClass
from support import mixed

CLASSES = [BKModes, LatentClass, BKPrototypes]

RANDOM, (VALUES, TRUTH) = np.random.default_rng(0), mixed(0, 900, 4, 3, gaps=0.1)

FRAME = pd.DataFrame(
    np.where(VALUES < 0, None, np.char.add("v", VALUES.astype(str))), None, [*"abcd"]
)

FRAME = FRAME.assign(
    id=[f"p{i}" for i in range(900)],
    x=RANDOM.normal(3 * TRUTH).round(3),
    size=RANDOM.choice(["S", "M", "L"], 900),
    tag=[f"t{i}" for i in RANDOM.geometric(0.005, 900)],
    tools=RANDOM.choice(["a/b", "b", "c/a"], 900),
)
