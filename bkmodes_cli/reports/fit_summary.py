"""The lines that `fit` prints at its end."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any


def summary(result: dict[str, Any], run: Path) -> Iterator[str]:
    seconds = result["seconds"]
    ending = "converged" if result["converged"] else "NOT converged"
    phases = ", ".join(f"{name} {s:.2f}" for name, s in seconds.items() if s and name != "total")
    yield (
        f"{result['k']:,} clusters of {result['n_rows']:,} rows × {result['n_columns']:,} columns, "
        f"from {result['init']}"
    )
    quality = f"SD {result['sd']:.4f} (cost {result['cost']:,})"
    yield f"{quality}, {ending} after {result['iterations']} iteration(s)"
    if rounds := result["refine_rounds"]:
        gain = 1 - result["cost"] / rounds[0]["cost_before"] if rounds[0]["cost_before"] else 0
        yield f"Refinement took {gain:.2%} off the cost; --refine {len(rounds)} repeats it"
    elif result["cost"]:
        yield "Add --refine 1 to search for a lower SD"
    if len(costs := result["start_costs"]) > 1:
        yield f"Best of {len(costs)} starts, with costs {'; '.join(f'{cost:,}' for cost in costs)}"
    yield f"{seconds['total']:.2f} s: {phases}"
    yield f"Wrote {run}"
