"""bkmodes evaluate"""

from collections.abc import Iterator
from typing import Annotated, Any

from typer import Option

from .console import table
from .options import Data, MachineFlags, Run, TextFlags

SCORES = {"purity": "purity", "ari": "ARI", "nmi": "NMI"}


def evaluate(
    run: Run,
    data: Data,
    *,
    truth: Annotated[
        str | None, Option(metavar="COLUMN", help="True classes, for purity, ARI and NMI.")
    ] = None,
    nearest: Annotated[
        bool, Option("--nearest", help="Use each row's nearest center, not the run's labels.")
    ] = False,
    text: TextFlags,
    machine: MachineFlags,
) -> None:
    """Recompute a run's cost and SD from the data, and score its clusters."""
    from bkmodes_cli.results import evaluation

    from .session import open_session

    with open_session(machine, text) as session:
        scores = evaluation.evaluate(run, data, session.reading, session.resources, truth, nearest)
    session.console.result(scores, lambda: _summary(scores), is_summary=False)


def _summary(scores: dict[str, Any]) -> Iterator[str]:
    rows = [
        [str(c["cluster"]), f"{c['size']:,}", f"{c['cost']:,}", f"{c['sd']:.4f}"]
        for c in scores["clusters"]
    ]
    yield from table(["cluster", "size", "cost", "SD"], rows)
    yield f"{scores['k']:,} clusters of {scores['n_rows']:,} rows × {scores['n_columns']:,} columns"
    yield f"SD {scores['sd']:.4f} (cost {scores['cost']:,})"
    if shown := [f"{name} {scores[key]:.4f}" for key, name in SCORES.items() if key in scores]:
        yield ", ".join(shown)
