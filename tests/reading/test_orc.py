from support.formats import content_of


def test_an_orc_stripe_that_is_too_large_to_hold(cli, monkeypatch):
    content_of("orc")
    monkeypatch.setattr("bkmodes_cli.reading.orc.MOST_STRIPE_CELLS", 4 * 60 - 1)
    assert "oversized" in cli.refuses("recode t.orc -o store")
