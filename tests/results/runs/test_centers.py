from support import (
    read_csv,
    read_json,
    read_labels,
    write_csv,
)


def test_a_new_value_of_a_center_goes_to_its_own_column_alone(cli):
    write_csv("t.csv", [["x"] * 3, ["y"] * 3], ["a", "b", "c"])
    cli("recode t.csv --header -o store")
    write_csv("start.csv", [["x", "new", "x"], ["y", "y", "y"]], ["a", "b", "c"])
    cli("fit store --centers start.csv -o run")
    categories = [column["categories"] for column in read_json("run/model.json")["columns"]]
    assert categories == [["x", "y"], ["x", "y", "new"], ["x", "y"]]


def test_centers_are_matched_by_name_and_may_hold_new_values(cli):
    write_csv("t.csv", [["x", "p"], ["x", "q"], ["y", "q"], ["y", "q"]], ["a", "b"])
    write_csv("start.csv", [["new", "x"], ["q", "y"]], ["b", "a"], delimiter=";")
    cli("fit t.csv --header --centers start.csv --max-iter 1 -o run")
    assert "'new' in b" in cli.err
    assert read_csv("run/centers.csv") == [["a", "b"], ["x", "new"], ["y", "q"]]
    assert read_labels("run").tolist() == [[0, 0, 1, 1], [1, 1, 0, 0]]
