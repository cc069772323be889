"""The names in a sweep's directory, and its tasks' numbers as `sbatch --array` takes them."""

import itertools

MANIFEST, RUNS, STORES, FAILED = "sweep.json", "runs", "stores", "failed"
MAX_ELEMENTS = 1000  # SLURM's default MaxArraySize admits the indexes 0 to 1000


def array_spec(numbers: list[int]) -> str:
    """Such as 0,3-5. Where SLURM would refuse an index, a range that shares out the whole grid."""
    if numbers and numbers[-1] > MAX_ELEMENTS:
        numbers = list(range(min(len(numbers), MAX_ELEMENTS)))
    groups = itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    spans = ([number for _, number in group] for _, group in groups)
    return ",".join(f"{span[0]}-{span[-1]}" if len(span) > 1 else str(span[0]) for span in spans)
