import gzip
import os
from pathlib import Path

import numpy as np
import pytest
from support import SHARED, launch, needs_shared, read_json, read_table, same_files, write_csv
from support.plink import as_texts, random_counts, write_plink
from support.reading import recoded

from bkmodes_cli import BKModes
from bkmodes_cli.data.reading import npy


@pytest.mark.parametrize("by_variant", [True, False])
@pytest.mark.parametrize(("n_people", "filling"), [(1, 0), (40, 0), (41, 1), (42, 3), (43, 0)])
def test_a_value_counts_the_first_allele(cli, monkeypatch, by_variant, n_people, filling):
    monkeypatch.setattr(npy, "BLOCK_BYTES", 7 * 9)  # so that blocks begin within a byte
    write_plink("t", counts := random_counts(n_people, 9), by_variant=by_variant, filling=filling)
    assert recoded(cli, "t.bed") == ([f"rs{v}" for v in range(9)], as_texts(counts))


def read_independently(path):
    with pytest.importorskip("bed_reader").open_bed(path, count_A1=True) as bed:
        return bed.sid.tolist(), bed.read(dtype="int8")


def test_bed_reader_agrees_on_a_file_that_it_has_written(cli):
    counts = random_counts(203, 250).astype(np.int8)
    pytest.importorskip("bed_reader").to_bed("t.bed", np.where(counts < 0, -127, counts))
    names, read = read_independently("t.bed")
    assert recoded(cli, "t.bed") == (names, as_texts(read)) == (names, as_texts(counts))


@needs_shared
@pytest.mark.slow
def test_bed_reader_agrees_on_hapmap(cli):
    names, counts = read_independently(SHARED / "wide/hapmap3.bed")
    cli("recode", SHARED / "wide/hapmap3.bed", "-o store --quiet")
    columns, codes = read_json("store/meta.json")["columns"], np.load("store/codes.npy")
    assert [column["name"] for column in columns] == names
    values = [[int(text or -127) for text in (c["categories"] * 4)[:4]] for c in columns]
    np.testing.assert_array_equal(np.array(values, np.int8)[np.arange(len(names)), codes], counts)


def test_every_command_reads_it_as_the_same_table_in_text(cli):
    write_plink("t", counts := random_counts(50, 12))
    rows = [[f"f{p // 2}", f"p{p}", *row] for p, row in enumerate(as_texts(counts))]
    write_csv("t.csv", rows, ["FID", "IID", *(f"rs{v}" for v in range(12))])
    options = "-k 3 --missing ignore --drop rs3 --describe rs4"
    cli("fit t.csv --keep FID,IID -o text", options)
    cost = cli.json("fit t.bed -o run", options)["cost"]
    assert same_files("run", "text") and read_json("run/model.json")["format_version"] == 4
    for run, data in (("run", "t.bed"), ("run", "t.csv"), ("text", "t.bed")):
        cli("predict", run, data, "-o new.csv --force")
        assert read_table("new.csv") == read_table("run/labels.csv")
    assert cli.json("evaluate run t.bed")["cost"] == cost
    cli("check run t.bed --resamples 20")
    cli("fit t.bed -k 3 --codebook auto -o screened")
    assert read_table("screened/labels.csv")["IID"] == [row[1] for row in rows]
    fitted = BKModes(3).fit("t.bed")
    assert fitted.predict("t.bed").tolist() == BKModes(3).fit(counts).labels_.tolist()


def test_ids_can_be_dropped_or_clustered(cli):
    write_plink("t", random_counts(4, 3))
    names, rows = recoded(cli, "t.bed --columns FID,rs1 --drop IID")
    assert names == ["FID", "rs1"] and [row[0] for row in rows] == ["f0", "f0", "f1", "f1"]
    assert read_json("store/meta.json")["kept_columns"] == []


def test_variants_without_an_id_of_their_own(cli):
    write_plink("t", random_counts(4, 5), ids=["rs1", ".", "rs1", ".", "IID"])
    assert recoded(cli, "t.bed")[0] == ["rs1", "1:101", "rs1_2", "1:103", "IID_2"]


def test_lists_as_windows_saves_them(cli):
    write_plink("t", random_counts(2, 3))
    Path("t.fam").write_bytes(b"\xef\xbb\xbfa\tAnn Lee\t0\t0\t1\t-9\r\nb  Bo 0 0 1 -9\r\n\r\n")
    cli("fit t.bed -k 1 -o run")
    labels = read_table("run/labels.csv")
    assert (labels["FID"], labels["IID"]) == (["a", "b"], ["Ann Lee", "Bo"])


def test_a_directory_of_compressed_files(cli):
    Path("d").mkdir()
    counts = random_counts(9, 4)
    write_plink("d/a", counts[:5])
    write_plink("d/b", counts[5:])
    for path in (Path("d/b.bed"), Path("d/b.bim")):
        Path(f"{path}.gz").write_bytes(gzip.compress(path.read_bytes()))
        path.unlink()
    assert recoded(cli, "d")[1] == as_texts(counts)


@pytest.mark.parametrize(
    ("suffix", "change", "words"),
    [
        ("bed", lambda data: data[:-1], "t.bed is truncated"),
        ("bed", lambda data: data[:2], "t.bed is truncated"),
        ("bed", lambda data: data + b"\0", "t.bed disagrees with t.bim and t.fam"),
        ("bed", lambda data: b"l\x1b\x10" + data[3:], "PLINK 2's .pgen"),
        ("bim", lambda data: data.split(b"\n", 1)[1], "list 199 variant(s) and 10 people"),
        ("bim", lambda data: data[:-5], "t.bim, line 200, has 4 field(s)"),
        ("fam", lambda data: b"", "0 people"),
        ("fam", lambda data: data.split(b"\n", 1)[1], "genotypes beyond theirs"),
        ("fam", lambda data: b"FID IID PAT MAT SEX PHENO\n" + data, "zeros for the last person"),
    ],
)
def test_files_that_disagree_are_refused(cli, suffix, change, words):
    write_plink("t", random_counts(10, 200))
    path = Path(f"t.{suffix}")
    path.write_bytes(change(path.read_bytes()))
    assert words in cli.refuses("fit t.bed -k 2")


def test_a_lacking_list_and_options_for_other_files_are_refused(cli):
    write_plink("t", random_counts(4, 3))
    for option in ("--bits", "--no-header", "--baskets"):
        assert f"is PLINK, to which {option} does not" in cli.refuses("fit t.bed -k 2", option)
    Path("t.fam").unlink()
    assert "there is no t.fam" in cli.refuses("fit t.bed -k 2")


def test_a_pipe_is_refused(cli):
    os.write((ends := os.pipe())[1], b"l\x1b\1\0")
    os.close(ends[1])
    assert "cannot come from a pipe" in cli.refuses(f"recode /dev/fd/{ends[0]} -o store")
    os.close(ends[0])


def test_a_run_names_all_three_files(cli):
    write_plink("t", random_counts(4, 3))
    cli("fit t.bed t.bim t.fam -k 1 -o run")
    inputs = read_json("run/result.json")["provenance"]["inputs"]
    assert [Path(file["path"]).name for file in inputs] == ["t.bed", "t.bim", "t.fam"]


def test_a_sweep_notices_a_new_bim(cli):
    write_plink("t", random_counts(20, 3))
    cli("sweep t.bed -k 2 -o grid")
    Path("t.bim").write_text(Path("t.bim").read_text().replace("rs", "snp"))
    cli.status("sweep t.bed -k 2,3 -o grid --resume")
    assert "Reading t.bed" in cli.err


@pytest.mark.long
@pytest.mark.slow
def test_ranks_read_it_as_one_process_does(cli):
    write_plink("t", random_counts(50, 12))
    cli("fit t.bed -k 3 -o alone")
    done = launch(2, "fit", "t.bed", "-k", 3, "-o", "ranks", "--mpi")
    assert done.returncode == 0, done.stderr
    assert same_files("alone", "ranks")
