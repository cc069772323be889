import pytest

from bkmodes_cli.models.titles import Abbreviator, shorten_among, split_siblings

QUESTION = "Which of these have you borrowed from the library this year?"


@pytest.mark.parametrize(
    "form",
    ["{} [{}]", "{} - {}", "{}: {}", "{}/{}", "{} (choice={})", "{}.{}", "{} {}", "{}___{}"],
)
def test_each_program_s_options_are_told_from_their_question(form):
    options = ["novels", "maps (old)", "films/music"]
    titles = [form.format(QUESTION, option) for option in options]
    found = split_siblings([*titles, "Where: north", "age"])
    assert found == {t: (QUESTION, option) for t, option in zip(titles, options, strict=True)}


def test_a_numbered_option_keeps_its_whole_name():
    found = split_siblings(["Q1_1", "Q1_2", "Q2_1", "q___1", "q___2"])
    assert found == {
        name: (name.split("_")[0], name) for name in ("Q1_1", "Q1_2", "q___1", "q___2")
    }


@pytest.mark.parametrize(
    ("titles", "kept"),
    [
        ([f"Is it rude to ask someone to switch seats to be closer to {w}?" for w in ("us", "kin")],
         ["us", "kin"]),
        ([f"{w} is a fine thing that every household should keep in stock" for w in ("Tea", "Jam")],
         ["Tea", "Jam"]),
        ([f"household_member_has_owned_a_{w}_in_the_last_twelve_months" for w in ("car", "van")],
         ["car", "van"]),
        ([f"您在过去的十二个月里是否从本市的图书馆借过{w}并且按时归还" for w in ("小说", "电影")],
         ["小说", "电影"]),
    ],
)  # fmt: skip
def test_a_short_title_keeps_what_tells_it_from_its_siblings(titles, kept):
    shorts = [Abbreviator(titles).short(title, 24) for title in titles]
    assert all(word in short and len(short) <= 26 for word, short in zip(kept, shorts, strict=True))


def test_titles_that_no_short_run_tells_apart_stay_whole():
    middle = "weighing every single thing that matters most, against"
    titles = [f"{a} {middle} {b}" for a in ("red", "blue") for b in ("cat", "dog")]
    assert len({Abbreviator(titles).short(title, 20) for title in titles}) == 4


def test_values_that_begin_alike_keep_their_ends():
    values = [f"Yes, I have been there at least once, in {season}" for season in ("May", "June")]
    assert shorten_among(values[0], [values[0], "No"], 20) == "Yes, I have been…"
    assert "June" in shorten_among(values[1], values, 20)
