"""Stata, SPSS and SAS store dates and durations as numbers, and tell them by a display format."""

import re
from datetime import datetime

import numpy as np
import pyarrow as pa

from unshuffle.files.cells import Cells
from unshuffle.numerics.arrays import Floats

SECOND, DAY = 1_000, 86_400_000  # in milliseconds
STATA_AND_SAS_EPOCH, SPSS_EPOCH = datetime(1960, 1, 1), datetime(1582, 10, 14)
LONGEST = 100_000 * 365 * DAY  # well inside what a timestamp can hold

STATA = re.compile(r"%-?(?:t(?P<unit>[cCdwmqh])|(?=d))(?P<details>.*)")
STATA_CLOCK = re.compile(r"(?:[Hh]{2}|MM|mm|SS|ss|\.s+|[AaPp]\.?[Mm]\.?|[:._+])+")
MONTHS_IN = {"m": 1, "q": 3, "h": 6}
# %tC counts the leap second before each of these days.
AFTER_LEAP_SECONDS = np.array(
    [f"{year}-01" for year in (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)]
    + [f"{year}-07" for year in (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)],
    "datetime64[ms]",
)

SPSS_DATES = re.compile(r"[AEJS]?DATE|QYR|MOYR|WKYR|DATETIME|YMDHMS")
SPSS_DURATIONS = re.compile(r"[DM]?TIME")

SAS_DAYS = re.compile(
    r"""DATE | DAY | DOWNAME | (DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]? | YYQZ | YYMON
    | MONYY | MONNAME | MONTH | QTRR? | YEAR | WEEKDAY | (WEEK|WORD)DAT[EX] | (YY)?WEEK[UVW]
    | JULDAY | JULIAN | PDJUL[GI] | NENGO | MINGUO | HDATE | HEBDATE | (B|E|IS)8601DA | NLDATE\w*
    | [A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)""",
    re.VERBOSE,
)
SAS_SECONDS = re.compile(
    r"""DATETIME | DATEAMPM | MDYAMPM | DT(DATE|MONYY|WKDATX|WEEKV|YEAR|YYQC)
    | (B|E|IS)8601(D[NTXZ]|LX) | NLDATM\w* | [A-Z]{3}DFDT""",
    re.VERBOSE,
)
SAS_DURATIONS = re.compile(
    r"TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|(B|E|IS)8601(T[MXZ]|LZ)|NLTIME|NLTIMAP"
)


def format_name(display: str) -> str:
    """An SPSS or SAS format without its width and decimals."""
    return display.upper().rstrip("0123456789.")


def stata_times(numbers: Floats, display: str) -> Cells | None:
    """Years (%ty) and the days of a business calendar (%tb) stay numbers."""
    if not (match := STATA.fullmatch(display)):
        return None
    unit = match["unit"] or "d"
    if unit == "d":
        return Cells(_dates(np.floor(numbers) * DAY, STATA_AND_SAS_EPOCH))
    if unit not in "cC":
        return Cells(_period_starts(np.floor(numbers), unit), stored=numbers)
    if STATA_CLOCK.fullmatch(match["details"]) and not (np.abs(numbers) >= DAY).any():
        return Cells(_durations(numbers))
    if unit == "C":
        ends = (np.sort(AFTER_LEAP_SECONDS) - np.datetime64(STATA_AND_SAS_EPOCH, "ms")).astype(int)
        ends += SECOND * np.arange(1, len(ends) + 1)
        numbers = numbers - SECOND * np.searchsorted(ends, numbers, side="right")
    return Cells(_dates(numbers, STATA_AND_SAS_EPOCH))


def spss_times(numbers: Floats, display: str) -> Cells | None:
    if SPSS_DATES.fullmatch(format_name(display)):
        return Cells(_dates(numbers * SECOND, SPSS_EPOCH))
    if SPSS_DURATIONS.fullmatch(format_name(display)):
        return Cells(_durations(numbers * SECOND))
    return None


def sas_times(numbers: Floats, display: str) -> Cells | None:
    if SAS_DAYS.fullmatch(format_name(display)):
        return Cells(_dates(np.floor(numbers) * DAY, STATA_AND_SAS_EPOCH))
    if SAS_SECONDS.fullmatch(format_name(display)):
        return Cells(_dates(numbers * SECOND, STATA_AND_SAS_EPOCH))
    if SAS_DURATIONS.fullmatch(format_name(display)):
        return Cells(_durations(numbers * SECOND))
    return None


def _spans(milliseconds: Floats) -> np.ndarray:
    """Rounded to milliseconds, since a double holds SPSS's seconds little more finely."""
    if (np.abs(milliseconds) > LONGEST).any():
        raise OverflowError
    return np.round(milliseconds).astype("timedelta64[ms]")


def _durations(milliseconds: Floats) -> pa.Array:
    return pa.array(_spans(milliseconds), from_pandas=True)


def _dates(milliseconds: Floats, epoch: datetime) -> pa.Array:
    return pa.array(np.datetime64(epoch, "ms") + _spans(milliseconds), from_pandas=True)


def _period_starts(counts: Floats, unit: str) -> pa.Array:
    """Stata's year has 52 weeks, and the last one is longer."""
    if unit == "w":
        months, days = counts // 52 * 12, counts % 52 * 7
    else:
        months, days = counts * MONTHS_IN[unit], 0 * counts
    if (np.abs(months) * 31 * DAY > LONGEST).any():
        raise OverflowError
    starts = np.datetime64(STATA_AND_SAS_EPOCH, "M") + months.astype("timedelta64[M]")
    return pa.array(starts + _spans(days * DAY), from_pandas=True)
