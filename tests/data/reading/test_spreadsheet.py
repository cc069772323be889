from support import read_csv, same_files, write_csv


def test_values_come_back_as_written(cli):
    values = ["-5", "-1.5e3", "007", "7", "NA", "x 1", "", "'tis", "-"]
    write_csv("t.csv", [[value, "k"] for value in values], ["x", "y"])
    cli("fit t.csv --header -k 9 --init first -o run")
    assert [row[0] for row in read_csv("run/centers.csv")[1:]] == values


def test_formulas_are_neutralised_and_read_back(cli):
    values = ["=1+1", "+SUM(A1)", "-2+3", "@cmd", "'=x", "''-a", "'-5", '=A("x,y")']
    write_csv("t.csv", [[value, value] for value in values], ["=name", "@id"])
    cli("fit t.csv --header -k 8 --init first --keep @id -o run")
    safe = ["'=1+1", "'+SUM(A1)", "'-2+3", "'@cmd", "''=x", "'''-a", "'-5", '\'=A("x,y")']
    assert [row[0] for row in read_csv("run/centers.csv")] == ["'=name", *safe]
    assert [row[2] for row in read_csv("run/labels.csv")] == ["'@id", *safe]
    result = cli.json("fit t.csv --header --centers run --keep @id --max-iter 1 -o again")
    assert result["cost"] == 0 and same_files("run", "again")
