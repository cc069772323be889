from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from support import read_labels, same_files

from bkmodes_cli.engine.native.pool import Pool
from bkmodes_cli.jobs import row_labels
from bkmodes_cli.models.interface import ColumnType, LabelColumn, Labels
from bkmodes_cli.results.runs import labels


def test_other_label_formats(cli, words):
    for form in ("csv", "parquet", "npy", "none"):
        cost = cli.json(f"fit t.csv -k 5 -o {form} --labels-format {form}")["cost"]
        assert cli.json(f"evaluate {form} t.csv")["cost"] == cost
    expected = read_labels("csv")
    np.testing.assert_array_equal(np.load("npy/labels.npy").T, expected)
    table = pq.read_table("parquet/labels.parquet").to_pydict()
    np.testing.assert_array_equal([table["cluster"], table["distance"]], expected)
    assert not list(Path("none").glob("labels*"))


@pytest.mark.parametrize("maps", [False, True])
@pytest.mark.parametrize("has_probabilities", [False, True])
def test_lines_of_any_length_follow_each_other(tmp_path, monkeypatch, maps, has_probabilities):
    monkeypatch.setattr(labels, "TASK_ROWS", 37)
    random, path = np.random.default_rng(0), tmp_path / "labels.csv"
    edges = [0, 2**31 - 1, *(10**n - less for n in range(1, 10) for less in (0, 1))]
    clusters, distances = random.choice(edges, (2, 3000)).astype(np.int32)
    shares = random.choice([0, 0.000001, 0.25, 1], 3000)
    writer = labels.LabelsWriter(path, "csv", Pool(3), maps)
    for part in (slice(0, 1), slice(1, 1), slice(1, 2000), slice(2000, 3000)):
        probability = LabelColumn("probability", shares[part], ColumnType.PROBABILITY)
        further = [probability] if has_probabilities else []
        writer.write(Labels(clusters[part], distances[part], further))
    writer.close()
    assert path.read_text().splitlines()[1:] == [
        f"{cluster},{distance}" + f",{share:.6f}" * has_probabilities
        for cluster, distance, share in zip(clusters, distances, shares, strict=True)
    ]


@pytest.mark.parametrize("n_columns", [1, 2])
@pytest.mark.parametrize(
    ("column", "written"),
    [
        (LabelColumn("margin", np.array([12], np.int32)), "12"),
        (LabelColumn("log_probability", np.array([-12.5])), "-12.5"),
        (LabelColumn("certainty", np.array([0.25]), ColumnType.PROBABILITY), "0.250000"),
    ],
)
def test_a_column_is_written_by_its_type_and_not_its_name(tmp_path, column, written, n_columns):
    writer = labels.LabelsWriter(tmp_path / "labels.csv", "csv", Pool(1))
    writer.write(Labels(np.array([3], np.int32), np.array([7], np.int32), [column] * n_columns))
    writer.close()
    line = (tmp_path / "labels.csv").read_text().splitlines()[1]
    assert line.split(",") == ["3", "7", *[written] * n_columns]


@pytest.mark.parametrize("is_local", [False, True])
def test_many_threads_write_the_same_run(cli, monkeypatch, is_local):
    """They map the file only on a local disk."""
    sizes, plain = [], labels.map_next
    monkeypatch.setattr(labels, "map_next", lambda file, n: sizes.append(n) or plain(file, n))
    monkeypatch.setattr(row_labels, "BLOCK_ROWS", 300)
    if not is_local:
        monkeypatch.setattr(
            "bkmodes_cli.engine.system.workspace.Workspace.shares_disk_with", lambda *_: 0
        )
    cli("generate planted --rows 2000 -o t.csv")
    cli("fit t.csv -k 12 -o one --threads 1 --scratch .")
    cli("fit t.csv -k 12 -o many --threads 8 --scratch .")
    assert same_files("one", "many", ["labels.csv", "profile.json"])
    assert len(sizes) == 4 * is_local
