"""The display formats by which SAS, Stata and SPSS mark a number as a date.

A format counts by its whole name only: YEAR4. is SAS's own, and YEAR859A. is a user's.
"""

import re

# The letter after a name such as DDMMYY chooses the separator.
_SAS_DAYS = (
    r"DATE|(DDMMYY|MMDDYY|YYMMDD)[BCDNPS]?|(MMYY|YYMM|YYQR?)[CDNPS]?|(E|B|IS|ND)8601DA"
    r"|WEEKDAT[EX]|WORDDAT[EX]|MONYY|YYMON|YEAR|JULIAN|YYWEEK[UVW]|WEEK[UVW]|MINGUO|NENGO|HEBDATE"
    r"|HDATE|NLDATE(L|M|S|W|WN|MN|MD[LMS]?|YM[LMS]?|YQ[LMS]?|YR|YW)?"
)
# EURDFDD is also written with the prefix of a language, such as DANDFDD.
_SAS_LANGUAGES = (
    "EUR|AFR|CAT|CRO|CSY|DAN|DES|DEU|ENG|ESP|FIN|FRA|FRS|HUN|ITA|MAC|NLD|NOR|POL|PTG|RUS|SLO|SVE"
)
_SAS_INSTANTS = (
    r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC|WEEKV)|(E|B|IS|ND)8601(D[NTXZ]|LX)"
    r"|NLDATM(L|M|S|AP|DT|W|WN|WZ|Z|MN|MD[LMS]?|YM[LMS]?|YQ[LMS]?|YR|YW)?"
)
# The name of a SAS or SPSS format cannot end in a digit, so digits there are its width.
_WIDTH = r"\d*(\.\d*)?"

# For each program: the formats of dates, their day 0, and how many units a day has.
_FORMATS = {
    "sas": [
        (rf"({_SAS_INSTANTS}|({_SAS_LANGUAGES})DFDT){_WIDTH}", "1960-01-01", 86_400),
        (rf"({_SAS_DAYS}|({_SAS_LANGUAGES})DF(DD|DE|MY|WDX|WKX)){_WIDTH}", "1960-01-01", 1),
    ],
    # Stata has no formats of a user's own. What follows the letter says how the date is shown.
    "stata": [(r"%-?t?d.*", "1960-01-01", 1), (r"%-?t[cC].*", "1960-01-01", 86_400_000)],
    "spss": [(rf"([AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR){_WIDTH}", "1582-10-14", 86_400)],
}
# Stata also counts months, quarters, half-years and weeks from 1960.
_STATA_PERIODS = {"m": (12, "M"), "q": (4, "Q"), "h": (2, "H"), "w": (52, "W")}
# Such as %tcHH:MM, which shows a time of day and nothing of a date.
_STATA_CLOCK = re.compile(r"%-?t[cC](HH|Hh|hH|hh|MM|mm|SS|ss|\.s+|[aApP]\.?[mM]\.?|[:._ ])+")


def days_since(days: str, epoch: str) -> str:
    """SQL for the date that is a number of days after day 0."""
    return f"date '{epoch}' + try_cast(floor({days}) as integer)"


def typed(number: str, shown_as: str, program: str) -> tuple[str, str]:
    """SQL for what a number with a display format stands for, and its type."""
    name = shown_as.strip() if program == "stata" else shown_as.strip().upper()
    if _STATA_CLOCK.fullmatch(name):
        return number, "DOUBLE"
    for pattern, epoch, units in _FORMATS[program]:
        if re.fullmatch(pattern, name):
            return f"({days_since(f'{number} / {units}', epoch)})", "DATE"
    if program == "stata" and (period := re.match(r"%-?t([mqhw])", name)):
        count, letter = _STATA_PERIODS[period[1]]
        years = f"floor({number} / {count})::integer"
        within = f"(floor({number}) - {count} * {years} + 1)::integer"
        return f"((1960 + {years}) || '{letter}' || {within})", "VARCHAR"
    return number, "DOUBLE"
