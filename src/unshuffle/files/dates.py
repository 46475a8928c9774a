"""Dates in their usual spellings. Unlike dateutil, nothing is guessed or filled in."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any

from unshuffle.files.table import tidy

EXCEL_EPOCH = datetime(1899, 12, 30)
CLEAR = ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y", "%b %d %y")
ORDERS = {"dmy": ("%d %m %Y", "%d %m %y"), "mdy": ("%m %d %Y", "%m %d %y")}
CLOCK = re.compile(
    r"[ T](\d{1,2}):(\d\d)(?::(\d\d)(?:\.0+)?)? ?([AP]M)?(?:Z|\+00:?00| UTC)?$", re.IGNORECASE
)
WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", re.IGNORECASE)


def read_date(cell: Any, order: str) -> datetime | None:
    """Return a cell's date, or None. `order`, "dmy" or "mdy", decides 01/02/2024."""
    if isinstance(cell, date):
        return (
            cell.replace(tzinfo=None)
            if isinstance(cell, datetime)
            else datetime.combine(cell, time())
        )
    if not isinstance(cell, str):
        return None
    text, since_midnight = WEEKDAY.sub("", tidy(cell)), timedelta()
    if clock := CLOCK.search(text):
        hours = int(clock[1]) % 12 + 12 * (clock[4].upper() == "PM") if clock[4] else int(clock[1])
        since_midnight = timedelta(hours=hours, minutes=int(clock[2]), seconds=int(clock[3] or 0))
        text = text[: clock.start()]
    parts = re.split(r"[-/., ]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    if len(parts) != 3:
        return None
    # Dates with dots come from countries that put the day first.
    for spelling in (*CLEAR, *ORDERS["dmy" if "." in text else order]):
        with suppress(ValueError):
            return datetime.strptime(" ".join(parts), spelling) + since_midnight
    return None


def number_as_date(digits: str) -> datetime | None:
    """Read 20240105, or a spreadsheet's day count such as 45296, in a column of dates."""
    with suppress(ValueError):
        if len(digits) == 8:
            return datetime.strptime(digits, "%Y%m%d")
        if len(digits) == 5:
            return EXCEL_EPOCH + timedelta(days=int(digits))
    return None
