"""Finding ordered scales: in English answers, in ranges, and in numbered items."""

import functools
import itertools
import math
import re
from collections.abc import Iterator

import numpy as np

from bkmodes_cli.recoding.codebook import ORDERED

from . import names
from .draft import ITEM, Draft

FEWEST_LEVELS, MOST_LEVELS, MOST_POINTS = 3, 20, 11
# Each is a scale from low to high. A level is a pattern for the whole answer.
WORDED = (
    (
        "never|not at all", "almost never|very rarely|hardly ever", "rarely|seldom", "several days",
        "occasionally|once in a while", "sometimes|some of the time", "about half the time",
        "more than half the days", "often|frequently", "usually|most of the time",
        "very (often|frequently)", "almost always|nearly every day", "always|all (of )?the time",
    ),
    (
        "never", "less (often|than .*)", "yearly|once a year.*",
        "(a few|several) times (a|per) year",
        "monthly|once a month.*", "(a few|several) times (a|per) month", "weekly|once a week",
        "(a few|several) times (a|per) week", "daily|every day|once a day",
        "(a few|several) times (a|per) day",
    ),
    (
        "terrible|very (poor|bad)", "poor|bad", "below average", "fair", "average|ok(ay)?|neutral",
        "above average", "good", "very good", "excellent", "outstanding",
    ),
    (
        "none|no", "very (low|small|mild)|xs", "low|small|mild|s", "med(ium)?|moderate|middle|m",
        "high|large|big|severe|l", "very (high|large|severe)|xl", "extreme|xxl",
    ),
    (
        "none( at all)?|not(hing)? at all|nothing", "very little|not (very )?much",
        "(only )?a little( bit)?|slightly", "some(what)?", "a (moderate|fair) amount|moderately",
        "quite a (bit|lot)", "a lot|very( much)?", "a great deal|extremely|completely",
    ),
    (
        "definitely (not|no)|no, definitely( not)?", "probably (not|no)",
        "might or might not|maybe|not sure|unsure", "probably( yes)?", "definitely( yes)?",
    ),
)  # fmt: skip
STRENGTHS = {
    "slightly|a little|a bit|mildly": 1, "somewhat|tend to|rather|partly": 2, "moderately": 3,
    "fairly|quite|mostly": 4, "very|much|highly": 6, "strongly": 7,
    "extremely|completely|totally|entirely|absolutely": 8,
}  # fmt: skip
PLAIN_STRENGTH = 5
NEUTRAL = re.compile(r"neither\b.*|neutral|undecided|(about )?the same|no change")
OPPOSITE = re.compile(
    r"\b(dis\w+|un\w+|in(eff|app|acc|adeq|conv|suff)\w+|oppose\w*|negative\w*|difficult|hard|worse"
    r"|bad|poor|less|lower|against|false|weak\w*|decreased?)\b"
)
BIPOLAR = re.compile(
    r"agree|satisf|likely|important|approve|favou?r|support|oppose|positive|negative|easy|difficult"
    r"|better|worse|happy|comfortable|like|true|false"
)
AMOUNT = re.compile(r"(\d+(?:,\d{3})*(?:\.\d+)?) ?([km]\b)?")
BELOW = re.compile(r"^(<|≤|under|less than|lt |below|fewer than|up to|younger than)")
ABOVE = re.compile(r"^(>|over|more than|above|older than)")
RANGE = re.compile(
    r"\d[km]? *(-|–|to) *\D?\d|\d[km]? *\+|\b(or|and) (more|less|up|over|under|\w+er)"
)
UNIT = re.compile(r"second|minute|hour|day|week|month|year")


def _intensity(text: str) -> float | None:
    """Place an answer such as `Somewhat disagree` or `Not at all rude` on a line through 0."""
    if NEUTRAL.fullmatch(text):
        return 0
    if re.search(r"\bnot\b", text):
        return -8 if "at all" in text else -2 if re.search(r"not (very|too|so|that)", text) else -5
    found = (n for words, n in STRENGTHS.items() if re.search(rf"\b({words})\b", text))
    strength = next(found, PLAIN_STRENGTH if BIPOLAR.search(text) else None)
    return strength and strength * (-1 if OPPOSITE.search(text) else 1)


def _by_words(texts: list[str]) -> list[float] | None:
    for scale in WORDED:
        ranks = [[i for i, level in enumerate(scale) if re.fullmatch(level, t)] for t in texts]
        if all(ranks):
            return [float(own[0]) for own in ranks]
    intensities = [*map(_intensity, texts)]
    stems = [{word.removeprefix("dis").removeprefix("un") for word in t.split()} for t in texts]
    topics = [own for own, text in zip(stems, texts, strict=True) if not NEUTRAL.fullmatch(text)]
    has_one_topic = all(map(BIPOLAR.search, map(" ".join, topics))) or set.intersection(*topics)
    ranks_found = [rank for rank in intensities if rank is not None]
    return ranks_found if has_one_topic and len(ranks_found) == len(texts) else None


def _lower_end(text: str) -> float | None:
    """Read where a range such as `$40-75k` or `Under 18` begins."""
    if not 0 < len(amounts := AMOUNT.findall(text)) <= 2:
        return -math.inf if text in ("none", "never") else None
    number = float(amounts[0][0].replace(",", ""))
    number *= {"k": 1e3, "m": 1e6, "": 1}[amounts[0][1] or (amounts[-1][1] * (number < 1000))]
    return number + 1e-6 * (bool(ABOVE.match(text)) - bool(BELOW.match(text)))


def _by_numbers(texts: list[str]) -> list[float] | None:
    """Rank ranges, and scales whose ends have words. `1. North` and `2. South` are no scale."""
    ends = [end for end in map(_lower_end, texts) if end is not None]
    if len(ends) < len(texts) or len({unit for t in texts for unit in UNIT.findall(t)}) > 1:
        return None
    n_ranges = sum(bool(RANGE.search(t) or BELOW.match(t) or ABOVE.match(t)) for t in texts)
    n_bare = sum(map(str.isdecimal, texts))
    words = [re.sub(r"^\W*\d+\W*", "", text).rstrip(")") for text in texts]
    is_scale = 2 * (n_ranges + n_bare) >= len(texts) or _by_words(words)
    return ends if is_scale else None


@functools.lru_cache(maxsize=1 << 12)
def order_of(answers: tuple[str, ...]) -> list[int] | None:
    """Sort answers that are a scale, lowest first, by their places. None if they are none."""
    if not FEWEST_LEVELS <= len(answers) <= MOST_LEVELS:
        return None
    texts = [
        " ".join(answer.casefold().replace("_", " ").split()).rstrip(".") for answer in answers
    ]
    ranks = _by_numbers(texts) or _by_words([re.sub(r"^(yes|no), ", "", text) for text in texts])
    if ranks is None or len({*ranks}) < len(ranks):
        return None
    return sorted(range(len(ranks)), key=ranks.__getitem__)


def _rises_with(draft: Draft, other: Draft) -> bool:
    """Whether the other item's mean moves steadily along this one's points, beyond chance."""
    x, y = (each.by_row(each.numbers, np.nan) for each in (draft, other))
    x, y = (own[~np.isnan(x + y)].astype(np.int64) for own in (x, y))
    n, sum_x, sum_y = len(x), int(x.sum()), int(y.sum())
    spread_x, spread_y = n * int(x @ x) - sum_x**2, n * int(y @ y) - sum_y**2
    if not (spread_x and spread_y):
        return False
    linear = (n * int(x @ y) - sum_x * sum_y) ** 2 / (spread_x * spread_y)  # r²
    sizes, sums = np.bincount(x - x.min()), np.bincount(x - x.min(), y)
    explained = (n * math.fsum(sums**2 / np.maximum(sizes, 1)) - sum_y**2) / spread_y  # η²
    return n * linear > 16 and linear > 0.8 * (explained - len(sizes) / n)


def _has_points(draft: Draft) -> bool:
    """Whether its answers are nearly consecutive small numbers, as a scale's points are."""
    if not (FEWEST_LEVELS <= len(draft.places) <= MOST_POINTS and draft.is_numeric):
        return False
    numbers = draft.numbers.tolist()
    span = max(numbers) - min(numbers)
    return all(map(float.is_integer, numbers)) and span <= len(numbers) and max(numbers) < 100


def _batteries(drafts: list[Draft]) -> Iterator[list[Draft]]:
    """Yield the runs of numbered items that follow one another, with one name and one scale."""
    run: list[Draft] = []
    for draft in drafts:
        is_item = draft.is_open and _has_points(draft)
        if run and not (is_item and _share_a_scale(run[-1], draft)):
            yield run
            run = []
        run += [draft] * is_item
    yield run


def _share_a_scale(a: Draft, b: Draft) -> bool:
    """Whether they have the same points, or would if somebody had chosen a rare one."""
    n_odd = len({*a.answers} ^ {*b.answers})
    return not n_odd or (
        n_odd <= len(a.places) // 5 and ITEM.sub("", a.name) == ITEM.sub("", b.name)
    )


def find_scales(drafts: list[Draft], most_compared: int) -> None:
    """Make ordered the columns whose words say so, or whose numbers rise with their neighbours'."""
    for draft in (draft for draft in drafts if draft.is_open):
        answers, declared = tuple(draft.answers), draft.column.declared
        if declared.order and {*answers} <= {*declared.order}:
            levels = tuple(level for level in declared.order if level not in draft.missing)
            draft.decide(ORDERED, "the file declares its order", levels)
        elif declared.level == "ordinal" and draft.is_numeric and len(answers) > 2:
            draft.decide(ORDERED, "the file declares it ordinal")
        elif (draft.column.labelled or not draft.is_numeric) and (order := order_of(answers)):
            draft.decide(ORDERED, "its answers are a scale", tuple(answers[i] for i in order))
    for battery in _batteries(drafts[:most_compared]):
        pairs = (
            (d, battery[max(0, i - 2) : i] + battery[i + 1 : i + 3]) for i, d in enumerate(battery)
        )
        rises = {draft: any(_rises_with(draft, other) for other in near) for draft, near in pairs}
        for _, own in itertools.groupby(battery, lambda draft: ITEM.sub("", draft.name)):
            items = list(own)
            if len(items) > 2 and 3 * sum(rises[draft] for draft in items) > 2 * len(items):
                for draft in items:
                    draft.decide(ORDERED, "a numbered scale, which rises with the items beside it")
        for draft in (draft for draft in battery if draft.is_open):
            if names.RATING.search(names.words_of(f"{draft.name} {draft.column.label}")):
                draft.decide(ORDERED, "a numbered scale, by its name")
