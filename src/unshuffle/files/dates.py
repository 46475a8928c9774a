"""Dates in their usual spellings. Unlike dateutil, nothing is guessed or filled in."""

import re
from collections import defaultdict
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from statistics import median_low

from unshuffle.files.texts import matches, tidy_all
from unshuffle.files.typed_table import Column
from unshuffle.options.spelling import setting

Dates = dict[int, datetime]  # by the code of a column's distinct text

EXCEL_EPOCH = datetime(1899, 12, 30)
MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
MONTHS = {
    spelling: number
    for number, name in enumerate(MONTH_NAMES.split(), start=1)
    for spelling in (name, name[:3])
}
MONTHS["sept"] = 9
_MONTH = "|".join(MONTHS)
_PART = rf"(\d{{4}}|\d\d?|{_MONTH})(?:st|nd|rd|th)?"
_DAY = (
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{_PART}[-/., ]+{_PART}[-/., ]+{_PART}"
    rf"|(\d\d?)({_MONTH})(\d{{4}}|\d\d)"  # 08APR1982, as SAS and Stata write it
)
DATE = (
    rf"(?i)^(?:{_DAY})(?:[ T:](\d\d?):(\d\d)(?::(\d\d)(?:\.(\d{{1,6}})0*)?)? ?([AP]M)?"
    r" ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?)?$"
)
DATE_PATTERN = re.compile(DATE, re.ASCII)
DAY_OR_MONTH_FIRST = re.compile(r"\s*\d\d?[-/ ]\d\d?[-/ ]")
# 2023-01, 2023Q1, Stata's 2023m1, 2023h1 and 2023w1; Jan 2023, and SPSS's 1 Q 2023.
PERIOD = (
    r"(?i)^(?:(\d{4})([-/mhw]|[- ]?q)(\d\d?)"
    rf"|(?:({_MONTH})|([1-4]) ?q)[- ]?(\d{{4}}))$"
)


def _day_parts(match: re.Match[str]) -> list[str]:
    return [part for part in match.groups()[:6] if part]


def has_short_year(text: str) -> bool:
    match = DATE_PATTERN.match(text)
    return bool(match and not any(len(part) == 4 and part.isdigit() for part in _day_parts(match)))


def read_date(text: str, order: str) -> datetime | None:
    """Return a tidy text's date, or None. `order`, "dmy" or "mdy", decides 01/02/2024."""
    if not (match := DATE_PATTERN.match(text)):
        return None
    first, second, third = _day_parts(match)
    hours, minutes, seconds, fraction, half, zone = match.groups("")[6:]
    if len(first) == 4 and first.isdigit():
        year, month, day = first, second, third
    # Dates with dots come from countries that put the day first.
    elif first.isalpha() or (second.isdigit() and order == "mdy" and "." not in text[:6]):
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
    with suppress(ValueError, KeyError):
        century = {4: 0, 2: 2000 if int(year) < 69 else 1900}[len(year)]
        moment = datetime(century + int(year), MONTHS.get(month.lower()) or int(month), int(day))
        hour = int(hours) % 12 + 12 * (half.upper() == "PM") if half else int(hours or 0)
        offset = zone if zone[:1] in "+-" else "Z"
        return moment.replace(
            hour=hour,
            minute=int(minutes or 0),
            second=int(seconds or 0),
            microsecond=int(fraction.ljust(6, "0")),
            tzinfo=datetime.fromisoformat(f"2000-01-01T00:00{offset}").tzinfo,
        )
    return None


def number_as_date(digits: str, epoch: datetime | None) -> datetime | None:
    """Read 20240105, or a count of days, beside dates. With no epoch it is a spreadsheet's."""
    with suppress(ValueError):
        if len(digits) == 8:
            return datetime(int(digits[:4]), int(digits[4:6]), int(digits[6:]))
        if epoch or (len(digits) == 5 and digits.isdigit()):
            return (epoch or EXCEL_EPOCH) + timedelta(days=int(digits))
    return None


def period_as_date(text: str) -> datetime | None:
    """Read a week, month, quarter or half-year, beside dates, as its first day."""
    if not (match := re.match(PERIOD, text.lower(), re.ASCII)):
        return None
    year, unit, count, name, quarter, last = match.groups("")
    if last:
        year, unit, count = last, "q" if quarter else "m", quarter or str(MONTHS[name])
    passed = int(count) - 1
    with suppress(ValueError):
        if unit != "w":
            return datetime(int(year), 1 + passed * {"q": 3, "h": 6}.get(unit[-1], 1), 1)
        if 0 <= passed < 52:  # Stata's weeks start on 1 January
            return datetime(int(year), 1, 1) + timedelta(weeks=passed)
    return None


def read_dates(columns: list[Column], are_labels: bool = True) -> list[Dates]:
    """Settle each file's day order. In labels, a doubt matters only beside other spellings."""
    dates, short_years, doubts, any_certain = [], [], [], False
    for column in columns:
        tidied, given = tidy_all(column.distinct.texts), column.table.options.date_order
        (codes,) = matches(tidied, DATE).nonzero()
        texts = dict(zip(codes.tolist(), tidied.take(codes).to_pylist(), strict=True))
        open_order = {code for code, text in texts.items() if DAY_OR_MONTH_FIRST.match(text)}
        day_first = {code: day for code, text in texts.items() if (day := read_date(text, "dmy"))}
        month_first = {code: day for code in open_order if (day := read_date(texts[code], "mdy"))}
        only_day = (day_first.keys() & open_order) - month_first.keys()
        only_month = month_first.keys() - day_first.keys()
        if only_day and only_month and not given:
            raise column.error(
                column.distinct.first_row(min(only_month)),
                "puts the month first, but other dates in the column put the day first",
            )
        order = given if bool(only_day) == bool(only_month) else "dmy" if only_day else "mdy"
        dates.append(day_first | month_first if order == "mdy" else month_first | day_first)
        short_years.append({code for code in dates[-1] if has_short_year(texts[code])})
        if not order:
            doubtful = [code for code, day in month_first.items() if day != day_first[code]]
            doubts += [(column, min(doubtful))] if doubtful else []
        any_certain |= bool(dates[-1].keys() if order else dates[-1].keys() - open_order)
    if doubts and (any_certain or not are_labels):
        column, code = doubts[0]
        raise column.error(
            column.distinct.first_row(code),
            f"may put the day or the month first; say which with {setting('date_order', 'dmy')} or "
            f"{setting('date_order', 'mdy')}",
        )
    if any(short_years):
        _settle_centuries(columns, dates, short_years)
    return dates


def _settle_centuries(columns: list[Column], dates: list[Dates], short: list[set[int]]) -> None:
    """A two-digit year takes the century of the same day written in full, or else the nearest."""
    in_full = {
        day.date()
        for days, codes in zip(dates, short, strict=True)
        for code, day in days.items()
        if code not in codes
    }
    if not in_full:
        return
    middle = median_low(day.year for day in in_full)
    years = defaultdict(list)
    for day in sorted(in_full):
        years[day.year % 100, day.month, day.day].append(day.year)
    for column, days, codes in zip(columns, dates, short, strict=True):
        for code in sorted(codes):
            moment = days[code]
            nearest = moment.year + 100 * round((middle - moment.year) / 100)
            year, *rivals = years.get((moment.year % 100, moment.month, moment.day), [nearest])
            if rivals:
                problem = f"may be in {year} or in {rivals[0]}; write its year in full"
                raise column.error(column.distinct.first_row(code), problem)
            with suppress(ValueError):  # that year has no 29 February
                days[code] = moment.replace(year=year)


def spell_dates(dates: list[Dates]) -> list[dict[int, str]]:
    """Times that all have a zone are equal as instants; otherwise, by the clock on the wall."""
    moments = [moment for each in dates for moment in each.values()]
    if not all(moment.tzinfo for moment in moments):
        return [{code: _wall_clock(moment) for code, moment in each.items()} for each in dates]
    epoch = datetime(1970, 1, 1, tzinfo=UTC)
    names: dict[timedelta, str] = {}
    taken: set[str] = set()
    for moment in moments:
        if moment - epoch not in names:
            # When clocks go back, an hour comes twice.
            name = moment.isoformat() if _wall_clock(moment) in taken else _wall_clock(moment)
            names[moment - epoch] = name
            taken.add(name)
    return [{code: names[moment - epoch] for code, moment in each.items()} for each in dates]


def _wall_clock(moment: datetime) -> str:
    return moment.replace(tzinfo=None).isoformat().removesuffix("T00:00:00")
