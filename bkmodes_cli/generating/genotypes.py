"""Genotypes: 0, 1 or 2 copies of an allele, in populations whose frequencies have drifted apart."""

from dataclasses import dataclass

import numpy as np

from bkmodes_cli.arrays import Floats
from bkmodes_cli.randomness import Random

from .drawing import STEPS, Blocks, Groups, row_blocks, shorts


@dataclass(frozen=True)
class Genotypes:
    groups: Groups
    n_markers: int
    fst: float  # the variance of a marker's frequency among populations, over p (1 − p)


def _frequencies(shape: Genotypes, random: Random) -> Floats:
    """Each population's, about normal around an ancestral frequency from 0.1 to 0.9."""
    ancestral = 0.1 + 0.8 * random.below(STEPS, shape.n_markers) / STEPS
    size = (shape.groups.k, shape.n_markers)
    twelve = sum(random.below(STEPS, size[0] * size[1]).reshape(size) for _ in range(12))
    normal = twelve / STEPS - 6  # the sum of twelve uniform numbers has variance 1
    return np.clip(ancestral + normal * np.sqrt(shape.fst * ancestral * (1 - ancestral)), 0, 1)


def genotypes(shape: Genotypes, seed: int) -> Blocks:
    random = Random(seed, "genotypes")
    chances = np.rint(_frequencies(shape, random.branch("frequencies")) * STEPS).astype(np.int32)
    for rows in row_blocks(shape.groups.n_rows, shape.n_markers):
        truth = shape.groups.of(rows, random)
        first, second = (
            shorts(random.branch("allele", copy), rows, shape.n_markers) < chances[truth]
            for copy in range(2)
        )
        yield first.view(np.uint8) + second, truth
