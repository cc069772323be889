import pytest

from bkmodes_cli.data.values.scales import order_of

SCALES = [
    "Strongly disagree|Disagree|Neither agree nor disagree|Agree|Strongly agree",
    "Extremely dissatisfied|Somewhat dissatisfied|Neutral|Somewhat satisfied|Very satisfied",
    "Not at all useful|Slightly useful|Moderately useful|Very useful|Extremely useful",
    "strongly_oppose|somewhat_oppose|somewhat_support|strongly_support",
    "Never|Rarely|Sometimes|Often|Always",
    "Poor|Fair|Good|Very good|Excellent",
    "Under 18|18-24|25 to 34|35 or older",
    "Less than $40k|$40-75k|$75,000-125,000|$125k+",
    "1 - Not at all|2|3|4|5 - Very much",
    "S|M|L|XL",
    "Stimme überhaupt nicht zu|Stimme nicht zu|Weder noch|Stimme zu|Stimme voll und ganz zu",
    "trifft gar nicht zu|trifft eher nicht zu|teils/teils|trifft eher zu|trifft völlig zu",
    "Nie|Selten|Manchmal|Häufig|Sehr häufig|Immer",
    "nie|seltener|einmal im Monat|mehrmals pro Woche|täglich",
    "1 - stimme gar nicht zu|2 - stimme eher nicht zu|3 - stimme eher zu|4 - stimme voll zu",
    "Totalmente en desacuerdo|En desacuerdo|Ni de acuerdo ni en desacuerdo|De acuerdo"
    "|Totalmente de acuerdo",
    "Nada de acuerdo|Poco de acuerdo|Bastante de acuerdo|Muy de acuerdo",
    "Nunca|Casi nunca|A veces|A menudo|Casi siempre|Siempre",
    "Nunca|Una vez al mes|Varias veces por semana|Todos los días",
]
OTHERS = [
    "red|green|blue",
    "1. North|2. South|3. West",
    "Very liberal|Somewhat tall|Extremely green",
    "1-2 times a week|3-4 times a month|5-6 times a year",
    "Agree|Disagree|Banana",
    "Nie|Siempre|Often",
    "Stimme zu|Selten|Immer",
]


@pytest.mark.parametrize("scale", SCALES)
def test_a_scale_is_put_in_order(scale):
    shuffled = tuple(sorted(scale.split("|"), key=lambda level: level[::-1]))
    assert "|".join(shuffled[i] for i in order_of(shuffled)) == scale


@pytest.mark.parametrize("values", OTHERS)
def test_other_answers_have_no_order(values):
    assert order_of(tuple(values.split("|"))) is None
