from support import (
    read_csv,
    read_labels,
    write_csv,
)


def test_centers_are_matched_by_name_and_may_hold_new_values(cli):
    write_csv("t.csv", [["x", "p"], ["x", "q"], ["y", "q"], ["y", "q"]], ["a", "b"])
    write_csv("start.csv", [["new", "x"], ["q", "y"]], ["b", "a"], delimiter=";")
    cli("fit t.csv --header --centers start.csv --max-iter 1 -o run")
    assert "'new' in b" in cli.err
    assert read_csv("run/centers.csv") == [["a", "b"], ["x", "new"], ["y", "q"]]
    assert read_labels("run").tolist() == [[0, 0, 1, 1], [1, 1, 0, 0]]
