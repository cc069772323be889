"""Dates and times as SPSS, Stata and SAS hold them: numbers, whose format gives their unit."""

import datetime
import math
import re
from typing import NamedTuple

SPSS_EPOCH, EPOCH = "1582-10-14", "1960-01-01"  # the second is Stata's and SAS'
DATE, INSTANT, DURATION = "date", "instant", "duration"
SECONDS = {"ms": 0.001, "s": 1, "day": 86400}
MONTHS = {"month": 1, "quarter": 3, "half": 6}
WEEKS_A_YEAR = 52  # in Stata, whose last week of a year is longer
LONGEST_DURATION = 10 * 365 * 86400  # seconds; more is an instant that is shown by its clock time


def duration_text(seconds: float) -> str:
    """Write hours, minutes and seconds as a time of day is written, but with any hours."""
    whole, fraction = divmod(round(abs(seconds) * 10**6), 10**6)
    sign = "-" if seconds < 0 else ""
    clock = f"{sign}{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}"
    return f"{clock}.{fraction:06}" if fraction else clock


class DateScale(NamedTuple):
    """What a column's numbers count, and from when."""

    kind: str  # DATE, INSTANT or DURATION
    unit: str  # "week", or one of SECONDS or MONTHS
    epoch: str = EPOCH
    is_new: bool = False  # the readers of format 3 and before took it for a plain number

    def _moment(self, number: float) -> datetime.datetime:
        start = datetime.datetime.fromisoformat(self.epoch)
        if self.unit in MONTHS:
            years, month = divmod(math.floor(number) * MONTHS[self.unit], 12)
            return start.replace(start.year + years, month + 1)
        if self.unit == "week":
            years, weeks = divmod(math.floor(number), WEEKS_A_YEAR)
            return start.replace(start.year + years) + datetime.timedelta(weeks=weeks)
        if self.unit == "day":
            return start + datetime.timedelta(days=int(number))
        if self.unit == "ms":
            return start + datetime.timedelta(microseconds=math.floor(number * 1000))
        seconds = math.floor(number)
        return start + datetime.timedelta(0, seconds, round((number - seconds) * 1e6))

    def text(self, number: float) -> str | None:
        """Write a number in ISO form, and a period as its first day. None if no year has it."""
        try:
            if self.kind == DURATION:
                seconds = number / 1000 if self.unit == "ms" else number
                if self.epoch == SPSS_EPOCH or abs(seconds) <= LONGEST_DURATION:
                    return duration_text(seconds)
            moment = self._moment(number)
        except (OverflowError, ValueError):
            return None
        return str(moment.date() if self.kind == DATE else moment)

    def number_text(self, text: str) -> str:
        """Turn a date or an instant back into the file's number. Any other text stays."""
        try:
            moment, start = map(datetime.datetime.fromisoformat, (text, self.epoch))
        except ValueError:
            return text
        years = moment.year - start.year
        if self.unit in MONTHS:
            return str((12 * years + moment.month - 1) // MONTHS[self.unit])
        if self.unit == "week":
            return str(WEEKS_A_YEAR * years + (moment.timetuple().tm_yday - 1) // 7)
        number = (moment - start) / datetime.timedelta(seconds=SECONDS[self.unit])
        return repr(number).removesuffix(".0")


# The formats of each program. A format for one part of a date, such as its weekday, is none here.
Formats = dict[str, DateScale]
WIDTH = r"\d*\.?\d*"
SPSS_FORMATS: Formats = {
    f"[AEJS]?DATE{WIDTH}": DateScale(DATE, "s", SPSS_EPOCH),
    f"(MOYR|QYR|WKYR){WIDTH}": DateScale(DATE, "s", SPSS_EPOCH, is_new=True),
    f"(DATETIME|YMDHMS){WIDTH}": DateScale(INSTANT, "s", SPSS_EPOCH),
    f"D?TIME{WIDTH}": DateScale(DURATION, "s", SPSS_EPOCH),
}
SAS_FORMATS: Formats = {
    f"(DATE|(DDMMYY|MMDDYY|YYMMDD)[BCDNPS]?|WEEKDAT[EX]){WIDTH}": DateScale(DATE, "day"),
    f"(IS|E|B)8601DA{WIDTH}": DateScale(DATE, "day"),
    f"(WORDDAT[EX]|MONYY|YYMON|JULIAN|NLDATE){WIDTH}": DateScale(DATE, "day", is_new=True),
    f"(MMYY|YYMM|YYQ)[CDNPS]?{WIDTH}": DateScale(DATE, "day", is_new=True),
    f"DTDATE{WIDTH}": DateScale(DATE, "s", is_new=True),
    f"(DATETIME|DATEAMPM|MDYAMPM|(IS|E|B)8601DT|B8601DN){WIDTH}": DateScale(INSTANT, "s"),
    f"(TIME|HHMM|TOD|TIMEAMPM|(IS|E|B)8601TM){WIDTH}": DateScale(DURATION, "s"),
}
STATA_FORMATS: Formats = {  # the first that fits counts
    "%d|%td(D_m_Y|CCYY-NN-DD)?": DateScale(DATE, "day"),
    "%tcHH:MM(:SS)?": DateScale(DURATION, "ms"),
    "%t[cC]": DateScale(INSTANT, "ms"),
    "%-?t?d.*": DateScale(DATE, "day", is_new=True),
    "%-?tw.*": DateScale(DATE, "week", is_new=True),
    "%-?tm.*": DateScale(DATE, "month", is_new=True),
    "%-?tq.*": DateScale(DATE, "quarter", is_new=True),
    "%-?th.*": DateScale(DATE, "half", is_new=True),
    "%-?t[cC][Hh]{2}[:.][MS.:s_aApm]+": DateScale(DURATION, "ms", is_new=True),
    "%-?t[cC].*": DateScale(INSTANT, "ms", is_new=True),
}


def date_scale(written: str | None, formats: Formats) -> DateScale | None:
    """Find what a variable's format, such as `%tdDD/NN/CCYY`, says that its numbers count."""
    return next(
        (scale for name, scale in formats.items() if re.fullmatch(name, written or "")), None
    )
