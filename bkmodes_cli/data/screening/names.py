"""What a column's name says: survey programs' own columns, ids, weights, amounts and codes."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from bkmodes_cli.data.values.vocabulary import WORDS, any_of, any_whole_word

WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+")


def words_of(name: str) -> str:
    """Split a name into lower-case words with single spaces, as `RespId_2` into `resp id 2`."""
    return " ".join(WORD.findall(name)).lower()


class Program(NamedTuple):
    """The columns that a survey program adds. Patterns match a name without its separators."""

    distinctive: str  # that few others would use
    common: str  # that are metadata only in this program's export
    fewest: int = 3  # such names, one of them distinctive, show that an export is this program's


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
    """Take the separators out of a name, but for an underscore at its start."""
    letters = re.sub(r"[\W_]+", "", name).lower()
    return f"_{letters}" if name.startswith("_") else letters


def programs_own(names: Sequence[str], labels: Mapping[str, str]) -> dict[str, str]:
    """Find the columns that a survey program has added, and the name of that program."""
    keys = [(name, _key(text)) for name, text in (*zip(names, names, strict=True), *labels.items())]
    found = dict.fromkeys(set(STATISTICS_OWN).intersection(names), "SPSS or Stata")
    has_forms = any(map(REDCAP_FORM.fullmatch, names)) and (
        _key(names[0]) == "recordid" or any("___" in name for name in names)
    )
    for title, program in PROGRAMS.items():
        distinctive, common = re.compile(program.distinctive), re.compile(program.common)
        added = {name for name, key in keys if distinctive.fullmatch(key)}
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


# These match `words_of` a name or a short label.
ID = any_of(WORDS.id_names)
CONTACT = any_of(WORDS.contact_names)
DESIGN = any_of(WORDS.design_names)
INTERVIEWER = any_of(WORDS.interviewer_names)
INTERVIEW = any_of(WORDS.interview_names)
WEIGHT = any_of(WORDS.weight_names)
SURVEY_WEIGHT = any_of(WORDS.survey_weight_names)
REMARKS = any_of(WORDS.remark_names)
BACKGROUND = any_of(WORDS.background_names)
TIME = any_whole_word(WORDS.time_words)
BODY = any_whole_word(WORDS.body_words)
CODE = any_whole_word(WORDS.code_words)
AMOUNT = any_whole_word(WORDS.amount_words)
MONEY = any_whole_word(WORDS.money_words)
RATING = any_whole_word(WORDS.rating_words)
