from support import write_csv


def test_values_never_act_on_the_terminal(cli):
    write_csv("t.csv", [["\x1b[2J", "a"], ["[/red]", "A"]] * 3, ["[bold]x\x07", "\x1b[31my"])
    for call in ("recode t.csv --header -o store", "fit store -k 2 -o run", "report run"):
        shown = cli(call) + cli.err
        assert "\x1b" not in shown and "\x07" not in shown
    assert "[bold]x\\x07: [/red]" in shown
    assert "\x1b" not in cli.refuses("fit store -k 2 --drop z")
