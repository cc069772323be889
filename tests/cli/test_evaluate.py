import sys

from support import tie_heavy, write_codes

from bkmodes_cli.cli.evaluate import MAX_LISTED


def test_a_terminal_gets_only_the_largest_clusters(cli, monkeypatch):
    def sizes_listed():
        cli("evaluate run t.csv")
        rows = [line.split() for line in cli.out.splitlines()]
        return [int(row[1]) for row in rows if len(row) == 4 and row[0].isdecimal()]

    write_codes("t.csv", tie_heavy(0, 400, 8))
    cli("fit t.csv -k 40 -o run")
    sizes = [cluster["size"] for cluster in cli.json("evaluate run t.csv")["clusters"]]
    assert sizes_listed() == sizes
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert sizes_listed() == sorted(sizes, reverse=True)[:MAX_LISTED]
    assert "add --json" in cli.out
