import numpy as np
import pytest
from support import read_table
from support.plink import as_texts, random_counts, write_plink
from support.reading import recoded

COUNTS = random_counts(30, 6)
OF_OTHER_ALLELE = np.where(COUNTS < 0, -1, 2 - COUNTS)


@pytest.fixture
def fitted(cli):
    write_plink("old", COUNTS)
    cli("fit old.bed -k 3 --drop rs5 -o run")


@pytest.mark.parametrize("by_variant", [True, False])
def test_new_data_counts_the_fits_allele(cli, fitted, by_variant):
    alleles = ["C A", "a c", "0 A", "0 C", "A C", "G T"]  # the last is not clustered
    counts = np.where([True, False, True, False, False, False], OF_OTHER_ALLELE, COUNTS)
    ids = ["further", *(f"rs{v}" for v in reversed(range(6)))]
    counts = np.column_stack([counts, COUNTS[:, 0]])[:, ::-1]
    write_plink("new", counts, ids, ["A G", *reversed(alleles)], by_variant)
    cli("recode new.bed --drop rs5 -o store")
    for data in ("new.bed", "store"):
        cli("predict run", data, "-o new.csv --force")
        assert "2 variant(s) have their alleles in the other order" in cli.err
        assert read_table("new.csv") == read_table("run/labels.csv")


def test_a_store_may_have_other_alleles_in_a_variant_that_is_not_used(cli, fitted):
    write_plink("new", COUNTS, alleles=["A C"] * 5 + ["G T"])
    cli("recode new.bed -o store")
    cli("predict run store -o new.csv")
    assert read_table("new.csv") == read_table("run/labels.csv")


def test_a_later_file_counts_the_first_ones_allele(cli):
    write_plink("a", COUNTS[:9])
    write_plink("b", OF_OTHER_ALLELE[9:], alleles=["C A"] * 6)
    assert recoded(cli, "a.bed b.bed")[1] == as_texts(COUNTS)


def test_other_alleles_and_lacking_variants_are_refused(cli, fitted):
    write_plink("new", COUNTS, alleles=["A C", "T G"] * 3)
    assert "rs1 has the alleles T/G in new.bed, and A/C" in cli.refuses("predict run new.bed -o p")
    write_plink("new", COUNTS[:, :4])
    assert "lacks column(s) rs4" in cli.refuses("predict run new.bed -o p")


def test_centers_do_not_grow_on_swapped_alleles(cli, fitted):
    write_plink("new", COUNTS, alleles=["A C", "C A"] * 3)
    call = "-k 4 --drop rs5 --centers run --grow -o grown"
    assert "rs1, rs3 had other alleles" in cli.refuses("fit new.bed", call)
    cli("fit old.bed", call)
