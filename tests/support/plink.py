"""Writing PLINK's files from their specification, one genotype at a time."""

from pathlib import Path

import numpy as np

BITS = {2: 0b00, -1: 0b01, 1: 0b10, 0: 0b11}  # by the count of the first allele; -1 is missing


def random_counts(n_people, n_variants, seed=0):
    return np.random.default_rng(seed).integers(-1, 3, (n_people, n_variants))


def as_texts(counts):
    return np.where(counts < 0, "", counts.astype(str)).tolist()


def write_plink(name, counts, ids=None, alleles=None, by_variant=True, filling=0):
    n_people, n_variants = counts.shape
    content = bytearray([0x6C, 0x1B, by_variant])
    for line in (counts.T if by_variant else counts).tolist():
        pairs = [BITS[count] for count in line] + [filling] * (-len(line) % 4)
        for first in range(0, len(pairs), 4):
            content.append(sum(pair << 2 * i for i, pair in enumerate(pairs[first : first + 4])))
    Path(f"{name}.bed").write_bytes(content)
    ids, alleles = ids or [f"rs{v}" for v in range(n_variants)], alleles or ["A C"] * n_variants
    variants = (f"1\t{ids[v]}\t0\t{100 + v}\t{alleles[v]}\n" for v in range(n_variants))
    Path(f"{name}.bim").write_text("".join(variants))
    Path(f"{name}.fam").write_text("".join(f"f{p // 2} p{p} 0 0 1 -9\n" for p in range(n_people)))
