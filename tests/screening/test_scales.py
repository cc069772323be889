"""Ordered scales."""

import numpy as np
import pytest
from support.exports import answers, draw, proposed

from bkmodes_cli.screening.scales import order_of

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
]
OTHERS = [
    "red|green|blue",
    "1. North|2. South|3. West",
    "Very liberal|Somewhat tall|Extremely green",
    "1-2 times a week|3-4 times a month|5-6 times a year",
    "Agree|Disagree|Banana",
]


@pytest.mark.parametrize("scale", SCALES)
def test_a_scale_is_put_in_order(scale):
    shuffled = tuple(sorted(scale.split("|"), key=lambda level: level[::-1]))
    assert "|".join(shuffled[i] for i in order_of(shuffled)) == scale


@pytest.mark.parametrize("values", OTHERS)
def test_other_answers_have_no_order(values):
    assert order_of(tuple(values.split("|"))) is None


def test_numbered_items_are_ordered_only_if_they_rise_together(cli):
    random, trait = np.random.default_rng(0), np.random.default_rng(1).normal(3, 1, 400)
    items = [np.clip(np.rint(trait + random.normal(0, 0.8, 400)), 1, 5).astype(int) for _ in "abcd"]
    scrambled = np.array([0, 3, 1, 5, 2, 4])
    columns = {f"r_{i}": item for i, item in enumerate(items)}
    columns |= {"gap": answers()[0]["q1"]}
    columns |= {f"c_{i}": scrambled[np.roll(item, i // 9)] for i, item in enumerate(items)}
    noise = {f"n_{i}": draw(range(4), seed=i) for i in range(4)}
    lines = proposed(cli, columns | noise)
    assert [name for name, line in lines.items() if line["role"] == "ordered"] == [*columns][:4]
