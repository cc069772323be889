"""EM, with every third step extrapolated: Varadhan and Roland's SQUAREM, applied to the counts.

The plain version is `em` in tests/naive/latent_class.py.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bkmodes_cli import portable
from bkmodes_cli.arrays import Floats

from .mixture import Mixture, m_step
from .passes import WeightedRows
from .smoothing import model_evidence, prior_counts

FIRST_MAX_STEP = 4.0
ROUNDING = 2e-7  # for each row: about the error of a log-likelihood
MAX_JUDGED_ITERATIONS = 60
MIN_KEPT = 0.1  # of a count, by an extrapolation


class Step(NamedTuple):
    """One iteration: a mixture is estimated from `source`, and expects the counts `expected`."""

    source: Floats
    expected: Floats
    log_likelihood: float
    objective: float  # with the prior; this is what EM raises


class EmState(NamedTuple):
    """All that EM needs to go on."""

    step: Step  # the best
    strengths: Floats
    history: list[float]  # the best step's log-likelihood, after each iteration
    baseline: tuple[int, float]  # where the gain is measured from: an iteration, and its objective
    max_step: float = FIRST_MAX_STEP  # the longest extrapolation allowed, in steps
    converged: bool = False


def take_step(data: WeightedRows, counts: Floats, prior: Floats) -> Step:
    estimated = m_step(counts, data.marginals.offsets, prior, data.pool)
    expected, log_likelihood = data.e_step(estimated)
    return Step(counts, expected, log_likelihood, log_likelihood + estimated.log_prior)


def begin(data: WeightedRows, counts: Floats, strengths: Floats, history: list[float]) -> EmState:
    step = take_step(data, counts, prior_counts(strengths, data.marginals))
    return EmState(
        step, strengths, [*history, step.log_likelihood], (len(history) + 1, step.objective)
    )


def mixture(data: WeightedRows, state: EmState) -> Mixture:
    """Return the mixture whose likelihood the state has."""
    prior = prior_counts(state.strengths, data.marginals)
    return m_step(state.step.source, data.marginals.offsets, prior, data.pool)


def by_share(data: WeightedRows, state: EmState) -> EmState:
    """Number the classes by falling share. That reorders float sums, so the step is taken again."""
    counts = state.step.source[:, np.argsort(-state.step.source[-1], kind="stable")]
    prior = prior_counts(state.strengths, data.marginals)
    return state._replace(step=take_step(data, counts, prior))


def evidence(data: WeightedRows, state: EmState) -> float:
    step, probabilities = state.step, mixture(data, state).probabilities
    return model_evidence(
        step.log_likelihood, probabilities, step.expected, data.marginals, data.pool
    )


def _extrapolated(first: Step, second: Step, max_step: float) -> tuple[Floats, float]:
    """Extrapolate two EM steps, and return where they lead and how many steps away that is."""
    change = first.expected - first.source
    bend = second.expected - second.source - change
    scale = 1 / (second.expected + 1)  # large counts change by more
    speed, curvature = (float(portable.total(each * each * scale)) for each in (change, bend))
    length = min(max_step, max(1.0, math.sqrt(speed / curvature))) if curvature else 1.0
    ahead = first.source + 2 * length * change + length * length * bend
    return np.maximum(ahead, MIN_KEPT * second.expected), length


def _cycle(data: WeightedRows, state: EmState, prior: Floats, most: int) -> EmState:
    """Run three iterations, or `most` if fewer. The third is a leap, kept unless it loses."""
    steps, max_step = [take_step(data, state.step.expected, prior)], state.max_step
    if most > 1:
        steps.append(take_step(data, steps[0].expected, prior))
    if most > 2:
        counts, length = _extrapolated(steps[0], steps[1], max_step)
        leap = take_step(data, counts, prior)
        if leap.objective >= steps[1].objective - ROUNDING * data.size:
            steps.append(leap)
            max_step *= 2 if length == max_step else 1
        else:
            steps.append(steps[1])
            max_step = max(2.0, length / 2)
    history = [*state.history, *(step.log_likelihood for step in steps)]
    return state._replace(step=steps[-1], history=history, max_step=max_step)


def _judged(state: EmState, tolerance: float, n_rows: float) -> EmState:
    """Test for convergence; with a fine tolerance over many iterations, to outweigh rounding."""
    since, before = state.baseline
    n_iterations = len(state.history) - since
    is_telling = n_iterations * tolerance >= 10 * ROUNDING or n_iterations >= MAX_JUDGED_ITERATIONS
    if n_iterations < 3 or not (is_telling or state.step.objective == before):
        return state
    converged = state.step.objective - before <= n_iterations * tolerance * n_rows
    return state._replace(baseline=(len(state.history), state.step.objective), converged=converged)


def iterate(
    data: WeightedRows,
    state: EmState,
    tolerance: float,
    max_iter: int,
    on_cycle: Callable[[EmState], None] = lambda state: None,
) -> EmState:
    """Run EM until an iteration gains under `tolerance` for each row, or `max_iter` are done."""
    prior = prior_counts(state.strengths, data.marginals)
    while not state.converged and len(state.history) < max_iter:
        on_cycle(state)
        state = _cycle(data, state, prior, max_iter - len(state.history))
        state = _judged(state, tolerance, data.size)
    return state
