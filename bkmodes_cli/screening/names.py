"""What a column's name says: survey programs' own columns, ids, weights, amounts and codes."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+")


def words_of(name: str) -> str:
    """Split a name into lower-case words with single spaces, as `RespId_2` into `resp id 2`."""
    return " ".join(WORD.findall(name)).lower()


class Program(NamedTuple):
    """The columns that a survey program adds. Patterns match a name without its separators."""

    own: str  # that few others would use
    common: str  # that are metadata only in this program's export
    fewest: int = 3  # such names, one of them its own, show that an export is this program's


ODK, REDCAP = "KoboToolbox or ODK", "REDCap"
PROGRAMS = {
    "Qualtrics": Program(
        r"durationinseconds|recordeddate|recipient(lastname|firstname|email)|responseset"
        r"|external(data)?reference|distributionchannel|userlanguage"
        r"|location(latitude|longitude|accuracy)"
        r"|q(recaptcha|relevantid|totalduration|ballotbox|datapolicy|duplicaterespondent).*",
        r"startdate|enddate|status|responsetype|progress|finished|q(url|language|chl)"
        r"|.*(firstclick|lastclick|pagesubmit|clickcount|npsgroup|displayorder.*)"
        r"|(q\d+|.*metainfo)(browser|version|operatingsystem|resolution)",
    ),
    "LimeSurvey": Program(
        r"lastpage|startlanguage|submitdate|datelastaction|interviewtime|refurl|referrerurl",
        r"seed|token|accesscode|startdate|datestamp|datestarted|datesubmitted|totaltime"
        r"|(group|question)time.*",
    ),
    ODK: Program(
        r"_(submissiontime|validationstatus|submittedby|version)|meta(instanceid|rootuuid)"
        r"|simserial|submitter(id|name)|attachments(present|expected)",
        r"start|end|today|deviceid|subscriberid|phonenumber|username|audit(url)?|meta.*"
        r"|_(status|notes|tags|xformid|parent.*|attachments|geolocation|duration)"
        r"|_.*(latitude|longitude|altitude|precision)"
        r"|submissiondate|status|reviewstate|edits|formversion|instance(id|name)",
        fewest=1,
    ),
    REDCAP: Program(
        r"redcap.*|surveyidentifier|surveytimestamp\d*|repeatinstrument|dataaccessgroup",
        r".*complete\d*|.*timestamp|eventname|repeatinstance",
        fewest=1,
    ),
    "Microsoft Forms": Program(
        r"completiontime|lastmodifiedtime|quizfeedback|gradepostedtime",
        r"starttime|email|name|language|totalpoints|(points|feedback).+",
        fewest=2,
    ),
    "SurveyMonkey": Program(
        r"collectorid|customdata\d*",
        r"startdate|enddate|firstname|lastname|device(type)?",
        fewest=2,
    ),
}
REDCAP_FORM = re.compile(r".+_complete|Complete\?(_\d+)?")
DISPLAY_ORDER = re.compile(r"_DO(_|$)|^DO-")
STATISTICS_OWN = ("filter_$", "_merge")  # what SPSS and Stata leave behind


def _key(name: str) -> str:
    return "_" * name.startswith("_") + re.sub(r"[\W_]+", "", name).lower()


def programs_own(names: Sequence[str], labels: Mapping[str, str]) -> dict[str, str]:
    """Find the columns that a survey program has added, and the name of that program."""
    keys = [(name, _key(text)) for name, text in (*zip(names, names, strict=True), *labels.items())]
    found = dict.fromkeys(set(STATISTICS_OWN).intersection(names), "SPSS or Stata")
    has_forms = any(map(REDCAP_FORM.fullmatch, names)) and (
        _key(names[0]) == "recordid" or any("___" in name for name in names)
    )
    for title, program in PROGRAMS.items():
        own, common = re.compile(program.own), re.compile(program.common)
        added = {name for name, key in keys if own.fullmatch(key)}
        if added or (title == REDCAP and has_forms):
            added |= {name for name, key in keys if common.fullmatch(key)}
        if len(added) >= program.fewest:
            found = dict.fromkeys(added, title) | found
    if "Qualtrics" in found.values():
        found |= dict.fromkeys(filter(DISPLAY_ORDER.search, names), "Qualtrics")
    if "interviewtime" in names:  # each question's time follows it
        timed = names[names.index("interviewtime") :]
        found |= dict.fromkeys([n for n in timed if n.endswith("Time")], "LimeSurvey")
    return found


def _any_word(*words: str) -> re.Pattern[str]:
    return re.compile(rf"\b({'|'.join(words)})\b")


# These match `words_of` a name or a short label.
ID = re.compile(
    r"\b(u?u?id|guid|key|identifier|seqn|serial|idno|index|unnamed 0)( \d+)?$|^id\b"
    r"|^(case|resp|respondent|response|record|subj|subject|person|hh|user|cust|customer|p)id$"
    r"|\b(case|record|respondent|participant|patient|subject|sample|sequence|customer|account|order"
    r"|invoice|row) (no|nr|num|number)$"
)
CONTACT = re.compile(
    r"^(e ?mail( address)?|ip( ?addr(ess)?)?|(first|last|full|sur) ?name|name (first|last)"
    r"|(tele)?phone)( \d+)?$"
)
TIME = _any_word("timestamp", "datetime", "epoch", "(created|updated|submitted) (at|on)", "date")
DESIGN = re.compile(r"(psu|strat(a|um)|\bvstra?|mvstra)\b|\bsampling (unit|point|cluster)\b")
INTERVIEWER = re.compile(
    r"^((name|id|code|number) of (the )?)?(interviewer|enumerator)s?( ?(id|name|code|no|number))?$"
    r"|^(int|enum) ?(id|num|no)$"
)
INTERVIEW = re.compile(
    r"(?=.*\b(interview|survey|questionnaire)\b)"
    r".*\b(language|mode|proxy|interpreter|status|duration|length|version)\b"
)
WEIGHT = re.compile(
    r"weight|wgh?t|\bwt|wt\b|^p?w( \d+)?$|gewicht|\bpond|\bpoids|\bpeso|\bfactor exp"
)
SURVEY_WEIGHT = re.compile(
    r"(survey|sampl(e|ing)|design|final|post ?strat\w*|person|household|hh|pop\w*|rak\w+|replicate"
    r"|interview|exam|analysis|case) ?(weight|wgh?t|wt)|\bpweight|wght\b|\wwgt\b"
)
BODY = _any_word("height", "ht", "bmi", "kg", "lbs?", "pounds", "grams", "body", "birth", "length")
REMARKS = re.compile(
    r"specify|\b(text|comments?|remarks?|notes?|other|describe|explain|why)( \d+)?$"
)
CODE = _any_word(
    "codes?", "recode", "zip", "zipcode", "postcode", "postal", "fips", "sku", "isco", "naics",
    "allele", "locus", "region", "state", "county", "country", "district", "type", "category",
    "occupation", "industry", "store", "branch", "brand", "id",
)  # fmt: skip
AMOUNT = _any_word(
    "age", "scores?", "counts?", "total", "sum", "amount", "number of", "how (many|much|old)",
    "years?", "months?", "weeks?", "days?", "hours?", "minutes?", "price", "cost", "salary",
    "spend(ing)?", "revenue", "balance", "quantity", "qty", "percent", "pct", "visits", "tenure",
    "income", "duration", "distance",
)  # fmt: skip
MONEY = _any_word("income", "salary", "earnings", "wages?", "revenue")
BACKGROUND = re.compile(
    r"^(what is |which is )?(your )?(gender|sex|age|race|ethnicity|educ(ation)?|(household )?income"
    r"|marital status)( (group|cat|category|band|level|\d+))?$|^how old are you$|\bregion$"
)
RATING = _any_word("rating", "rate", "satisf\\w+", "agree\\w*", "likely", "nps", "stars", "scale")
