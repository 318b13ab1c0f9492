"""Days of the year as a regulation writes them, such as "last Sunday of October"."""

import re
from calendar import monthrange
from datetime import date
from functools import lru_cache

from contador.domain.core.errors import Invalid

MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_ORDINALS = {"first": 0, "second": 1, "third": 2, "fourth": 3, "last": -1}

_RULE = re.compile(
    rf"(?:(?P<day>\d\d?)|(?P<nth>{'|'.join(_ORDINALS)}) (?P<weekday>{'|'.join(_WEEKDAYS)}) of)"
    rf" (?P<month>{'|'.join(MONTHS)})"
    r"(?: (?P<only>\d{4})| every (?P<every>[1-9]\d?) years (?P<side>from|to) (?P<year>\d{4}))?"
)


@lru_cache(maxsize=4096)
def day_in(rule: str, year: int) -> date | None:
    """The day that a rule names in a year, if it names one."""
    found = _RULE.fullmatch(rule)
    if not found:
        raise Invalid(
            f'"{rule}" is not a day. Write "1 May", "first Sunday of April", "3 April 2026" or '
            '"1 October every 6 years from 2024".'
        )
    month = MONTHS.index(found["month"]) + 1
    if found["day"] and not 1 <= int(found["day"]) <= monthrange(2024, month)[1]:
        raise Invalid(f'"{rule}" is not a day of the year.')
    if found["only"] and int(found["only"]) != year:
        return None
    if found["every"]:
        since = (year - int(found["year"])) * (1 if found["side"] == "from" else -1)
        if since < 0 or since % int(found["every"]):
            return None
    days = [date(year, month, day + 1) for day in range(monthrange(year, month)[1])]
    if found["day"]:
        return next((day for day in days if day.day == int(found["day"])), None)
    weekday = _WEEKDAYS.index(found["weekday"])
    return [day for day in days if day.weekday() == weekday][_ORDINALS[found["nth"]]]
