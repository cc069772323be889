"""--prior auto on tables that are too small to prove their classes."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from support import mixed, read_csv, same_files, stop_after, write_values
from support.latent_class import weighted_rows

from bkmodes_cli.models.latent_class import collapse, local_search

LC = "--model latent-class"


@pytest.fixture(autouse=True)
def table(monkeypatch):
    """Two real groups in 100 rows and 50 columns, each of which tells little."""
    monkeypatch.setattr(local_search, "MAX_MOVES", 3)
    rng = np.random.default_rng(1)
    overall, truth = rng.dirichlet([3] * 4, 50), rng.integers(2, size=100)
    chances = np.array([[rng.dirichlet(30 * own) for own in overall] for _ in range(2)])
    values = (rng.random((100, 50, 1)) > chances[truth].cumsum(axis=2)[:, :, :3]).sum(axis=2)
    write_values("t.csv", values, truth=truth)


@pytest.mark.parametrize("options", ["-k 2", "-k 2:3", "-k 2 --init random"])
def test_the_classes_are_kept_and_called_weak(cli, options):
    result = cli.json("fit t.csv --drop truth -o run", LC, options)
    (warning,) = result["warnings"]
    assert "evidence for 2 classes is weak" in warning
    assert set(result["strengths"]) == {4} and "--prior 4" in warning
    assert cli.json("evaluate run t.csv --truth truth")["ari"] > (
        0.1 if "random" in options else 0.4
    )


def test_the_warning_names_a_prior_that_repeats_the_fit(cli):
    cli("fit t.csv --drop truth -k 2 -o auto", LC)
    cli("fit t.csv --drop truth -k 2 --prior 4 -o fixed", LC)
    assert same_files("auto", "fixed", ["labels.csv", "probabilities.csv"])


def test_a_lighter_prior_follows_where_classes_are_tiny(cli):
    write_values("tiny.csv", mixed(0, 40, 6, 2)[0])
    result = cli.json("fit tiny.csv -k 6 -o run", LC)
    assert set(result["strengths"]) == {0.25}
    assert len({row[0] for row in read_csv("run/labels.csv")[1:]}) == 6


def test_a_given_prior_is_obeyed_and_blamed(cli):
    result = cli.json("fit t.csv --drop truth -k 2 --prior 1e4", LC)
    assert set(result["strengths"]) == {1e4} and "lower --prior" in result["warnings"][0]


def test_resuming_from_every_step_of_both_searches(cli, monkeypatch):
    call = f"fit t.csv --drop truth -k 2 --n-init 2 --tolerance 1e-3 --resume {LC} -o"
    with monkeypatch.context() as patch:
        notes = stop_after(patch, 0)
        whole = cli.json(call, "whole")
    assert any(isinstance(state, collapse.Collapsed) for states in notes for state in states)
    for step in range(1, len(notes) + 1):
        with monkeypatch.context() as patch:
            stop_after(patch, step)
            assert cli.status(call, f"run{step}") == 143
        with monkeypatch.context() as patch:
            later = stop_after(patch, 0)
            assert cli.json(call, f"run{step}")["warnings"] == whole["warnings"]
        assert same_files("whole", f"run{step}") and len(later) <= len(notes) - step + 1
    assert not list(Path().glob("*.checkpoint"))


def test_copies_are_found_without_a_matrix_of_all_pairs(monkeypatch):
    monkeypatch.setattr(local_search, "BLOCK_PAIRS", 1 << 14)
    data = weighted_rows(np.array([[0, 0], [1, 1]] * 3))
    n_cells, k = len(data.marginals.overall), 1500
    probabilities = np.zeros((n_cells + 1, k))
    probabilities[data.marginals.offsets[1:, None] - 1 - np.arange(k) % 2, np.arange(k)] = 1
    tracemalloc.start()
    lost = collapse.lost_classes(probabilities, np.ones(k), data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert lost.copies == {later: later % 2 for later in range(2, k)} and peak < k * k
