"""EM, with every third step extrapolated: Varadhan and Roland's SQUAREM, applied to the counts.

The plain version is `em` in tests/naive/latent_class.py.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bkmodes_cli import portable
from bkmodes_cli.arrays import Floats

from .mixture import Mixture, estimate
from .passes import Cases
from .smoothing import model_evidence, prior_counts

FIRST_REACH = 4.0
ROUNDING = 2e-7  # for each row: about the error of a log-likelihood
LONGEST_STRETCH = 60
LEAST_KEPT = 0.1  # of a count, by an extrapolation


class Step(NamedTuple):
    """One iteration: a mixture is estimated from `source`, and expects the counts `expected`."""

    source: Floats
    expected: Floats
    log_likelihood: float
    objective: float  # with the prior; this is what EM raises


class Climb(NamedTuple):
    """EM, so far."""

    step: Step  # the best
    strengths: Floats
    history: list[float]  # the best step's log-likelihood, after each iteration
    stretch: tuple[int, float]  # where the gain is measured from: an iteration, and its objective
    reach: float = FIRST_REACH  # the longest extrapolation allowed, in steps
    converged: bool = False


def take_step(cases: Cases, counts: Floats, prior: Floats) -> Step:
    estimated = estimate(counts, cases.cells.offsets, prior, cases.pool)
    expected, log_likelihood = cases.expect(estimated)
    return Step(counts, expected, log_likelihood, log_likelihood + estimated.log_prior)


def begin(cases: Cases, counts: Floats, strengths: Floats, history: list[float]) -> Climb:
    step = take_step(cases, counts, prior_counts(strengths, cases.cells))
    return Climb(
        step, strengths, [*history, step.log_likelihood], (len(history) + 1, step.objective)
    )


def mixture(cases: Cases, climb: Climb) -> Mixture:
    """The one whose likelihood the climb has."""
    prior = prior_counts(climb.strengths, cases.cells)
    return estimate(climb.step.source, cases.cells.offsets, prior, cases.pool)


def evidence(cases: Cases, climb: Climb) -> float:
    step, probabilities = climb.step, mixture(cases, climb).probabilities
    return model_evidence(
        step.log_likelihood, probabilities, step.expected, cases.cells, cases.pool
    )


def _extrapolated(first: Step, second: Step, reach: float) -> tuple[Floats, float]:
    """Where steps like these two are heading, and how many steps away that is."""
    change = first.expected - first.source
    bend = second.expected - second.source - change
    scale = 1 / (second.expected + 1)  # large counts change by more
    speed, curvature = (float(portable.total(each * each * scale)) for each in (change, bend))
    length = min(reach, max(1.0, math.sqrt(speed / curvature))) if curvature else 1.0
    ahead = first.source + 2 * length * change + length * length * bend
    return np.maximum(ahead, LEAST_KEPT * second.expected), length


def _cycle(cases: Cases, climb: Climb, prior: Floats, most: int) -> Climb:
    """Three iterations, or `most` if that is fewer. The third is a leap, kept unless it loses."""
    steps, reach = [take_step(cases, climb.step.expected, prior)], climb.reach
    if most > 1:
        steps.append(take_step(cases, steps[0].expected, prior))
    if most > 2:
        counts, length = _extrapolated(steps[0], steps[1], reach)
        leap = take_step(cases, counts, prior)
        if leap.objective >= steps[1].objective - ROUNDING * cases.size:
            steps.append(leap)
            reach *= 2 if length == reach else 1
        else:
            steps.append(steps[1])
            reach = max(2.0, length / 2)
    history = [*climb.history, *(step.log_likelihood for step in steps)]
    return climb._replace(step=steps[-1], history=history, reach=reach)


def _judged(climb: Climb, tolerance: float, n_rows: float) -> Climb:
    """A fine tolerance is judged over many iterations, so that rounding cannot decide."""
    since, before = climb.stretch
    n_iterations = len(climb.history) - since
    is_telling = n_iterations * tolerance >= 10 * ROUNDING or n_iterations >= LONGEST_STRETCH
    if n_iterations < 3 or not (is_telling or climb.step.objective == before):
        return climb
    converged = climb.step.objective - before <= n_iterations * tolerance * n_rows
    return climb._replace(stretch=(len(climb.history), climb.step.objective), converged=converged)


def ascend(
    cases: Cases,
    climb: Climb,
    tolerance: float,
    max_iter: int,
    on_cycle: Callable[[Climb], None] = lambda climb: None,
) -> Climb:
    """Until an iteration gains under `tolerance` for each row, or the history has `max_iter`."""
    prior = prior_counts(climb.strengths, cases.cells)
    while not climb.converged and len(climb.history) < max_iter:
        on_cycle(climb)
        climb = _cycle(cases, climb, prior, max_iter - len(climb.history))
        climb = _judged(climb, tolerance, cases.size)
    return climb
