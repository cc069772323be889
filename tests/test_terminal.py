from support import write_csv

from bkmodes_cli.terminal import percent


def test_values_never_act_on_the_terminal(cli):
    write_csv("t.csv", [["\x1b[2J", "a"], ["[/red]", "A"]] * 3, ["[bold]x\x07", "\x1b[31my"])
    for call in ("recode t.csv --header -o store", "fit store -k 2 -o run", "report run"):
        shown = cli(call) + cli.err
        assert "\x1b" not in shown and "\x07" not in shown
    assert "[bold]x\\x07: [/red]" in shown
    assert "\x1b" not in cli.refuses("fit store -k 2 --drop z")


def test_only_none_is_0_percent_and_only_all_is_100():
    shares = (0, 0.004, 0.006, 0.994, 0.996, 1)
    assert [*map(percent, shares)] == ["0%", "<1%", "1%", "99%", ">99%", "100%"]
