"""The lines that `fit` prints at its end."""

from collections.abc import Iterator
from pathlib import Path

from bkmodes_cli.documents import Document

from .terminal import figure, table

K_HEADINGS = ("K", "log-likelihood", "parameters", "BIC", "AIC", "ICL")


def k_rows(result: Document) -> list[list[str]]:
    """Under K_HEADINGS, for a fit that chose its K."""
    return [
        [
            str(score["k"]),
            f"{score['log_likelihood']:,.1f}",
            f"{score['n_parameters']:,}",
            *(f"{score[name]:,.1f}" for name in ("bic", "aic", "icl")),
        ]
        for score in result["k_scores"]
    ]


def _shape(result: Document) -> str:
    return f"{result['n_rows']:,} rows × {result['n_columns']:,} columns, from {result['init']}"


def _ending(result: Document) -> str:
    ending = "converged" if result["converged"] else "NOT converged"
    return f"{ending} after {result['iterations']} iteration(s)"


def _k_modes(result: Document) -> Iterator[str]:
    yield f"{result['k']:,} clusters of {_shape(result)}"
    yield f"SD {result['sd']:.4f} (cost {figure(result['cost'])}), {_ending(result)}"
    if rounds := result["refine_rounds"]:
        gain = 1 - result["cost"] / rounds[0]["cost_before"] if rounds[0]["cost_before"] else 0
        yield f"Refinement took {gain:.2%} off the cost; --refine {len(rounds)} repeats it"
    elif result["cost"]:
        yield "Add --refine 1 to search for a lower SD"
    if len(costs := result["start_costs"]) > 1:
        yield f"Best of {len(costs)} starts, with costs {'; '.join(map(figure, costs))}"


def _latent_classes(result: Document) -> Iterator[str]:
    if "k_choice" in result:
        yield from table(K_HEADINGS, k_rows(result))
        yield result["k_choice"]["reason"]
    yield f"{result['k']:,} latent classes of {_shape(result)}"
    yield f"Log-likelihood {result['log_likelihood']:,.3f}, {_ending(result)}"
    yield f"BIC {result['bic']:,.1f}, entropy {result['entropy']:.3f} (1 is crisp)"
    if rounds := result["refine_rounds"]:
        gain = result["log_likelihood"] - rounds[0]["log_likelihood_before"]
        yield f"Refinement added {gain:,.3f} to it; --refine {len(rounds)} repeats it"
    if len(ends := result["start_log_likelihoods"]) > 1:
        n_best = sum(end > max(ends) - 0.01 for end in ends)
        yield f"Best of {len(ends)} starts; {n_best} of them came within 0.01 of it"


def summary(result: Document, run: Path) -> Iterator[str]:
    yield from _latent_classes(result) if "log_likelihood" in result else _k_modes(result)
    seconds = result["seconds"]
    phases = ", ".join(f"{name} {s:.2f}" for name, s in seconds.items() if s and name != "total")
    yield f"{seconds['total']:.2f} s: {phases}"
    yield f"Wrote {run}"
