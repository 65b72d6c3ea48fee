"""Putting times in order: numbers, dates, or labels such as `wave 2`."""

import datetime
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from whosways.formats.advice import Refusal
from whosways.formats.tables import number
from whosways.runtime.errors import InputError, excerpt

DATE_ORDERS = ("day-first", "month-first")

_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,' \xa0\u202f][0-9]{3})+")
_DAY_AND_MONTH = re.compile(r"([0-9]{1,2})[-./] ?([0-9]{1,2})[-./] ?[0-9]{2,4}\b")
_LABELLED = re.compile(r"([^0-9]*[^0-9-])([0-9]{1,18})([^0-9]*)")
_QUARTER = re.compile(r"([0-9]{4})\W?[QW]([0-9]{1,2})|[QW]([0-9]{1,2})\W?([0-9]{4})", re.IGNORECASE)
_YEAR_AND_MONTH = re.compile(r"([0-9]{4})[-/]([0-9]{1,2})")
_EPOCH = datetime.datetime(2000, 1, 1)


class NotATimeError(InputError):
    """A cell is neither a number nor a date."""


def time_ranks(cells: Sequence[str], dates: str | None, place: Callable[[int], str]) -> list[int]:
    """The rank of each cell's time. `place` says where the cell with a given index stands."""
    texts = list(dict.fromkeys(cells))

    def at(text: str) -> str:
        return f"{place(cells.index(text))}: {excerpt(text)}"

    keys = _numbers(texts, at) or _labels(texts) or _dates(texts, dates, at)
    rank = dict(zip(texts, _ranks(keys), strict=True))
    return [rank[cell] for cell in cells]


def _ranks(keys: Sequence[Any]) -> list[int]:
    rank = {key: position for position, key in enumerate(sorted(set(keys)))}
    return [rank[key] for key in keys]


def _numbers(texts: list[str], at: Callable[[str], str]) -> list[Any] | None:
    """The texts as numbers, or None. `at` says where a text stands, for an error."""
    # Whole numbers stay so, since floats cannot tell nanosecond timestamps apart.
    plain = [int(t) if re.fullmatch(r"[0-9]{1,30}", t) else number(t) for t in texts]
    grouped = [text for text in texts if _GROUPED.fullmatch(text)]
    if grouped and all(re.fullmatch(r"-?[0-9]{1,3}", t) for t in set(texts).difference(grouped)):
        whole = [int(re.sub(r"[^-0-9]", "", text)[:40]) for text in texts]
        if None not in plain and _ranks(plain) != _ranks(whole):
            raise InputError(
                f"{at(grouped[0])} may have a decimal or a thousands separator, and the order "
                "depends on it: write the times without one"
            )
        return whole
    return None if None in plain else plain


def _labels(texts: list[str]) -> list[Any] | None:
    """Sort keys for labels such as `wave 2` or `2020Q1`, or None."""
    labelled = [found for text in texts if (found := _LABELLED.fullmatch(text.casefold()))]
    if len(labelled) == len(texts) and len({(m[1].strip(), m[3]) for m in labelled}) == 1:
        return [int(found[2]) for found in labelled]
    quarters = [found for text in texts if (found := _QUARTER.fullmatch(text))]
    if len(quarters) == len(texts):
        return [(int(m[1] or m[4]), int(m[2] or m[3])) for m in quarters]
    return None


def _dates(texts: list[str], dates: str | None, at: Callable[[str], str]) -> list[Any]:
    """The texts as dates. Without `dates`, both orders are tried, and must sort alike."""
    readings = []
    failures = []
    for order in [dates] if dates else DATE_ORDERS:
        moments = [_moment(text, order == "day-first") for text in texts]
        if None in moments:
            failures.append(moments.index(None))
        else:
            readings.append(moments)
    if not readings:
        # If most are numbers, the fault lies with the first that is not.
        odd = [text for text in texts if number(text) is None]
        text = odd[0] if 0 < 2 * len(odd) <= len(texts) else texts[max(failures)]
        raise NotATimeError(f"{at(text)} is not a number or a date like the other times")
    if _ranks(readings[0]) != _ranks(readings[-1]):
        text = next(t for t, a, b in zip(texts, *readings, strict=True) if a != b)
        fault = f"{at(text)} may have the day or the month first, and the order depends on it"
        raise Refusal(fault, *({"dates": order} for order in DATE_ORDERS))
    return readings[0]


def _moment(text: str, day_first: bool) -> datetime.datetime | None:
    from dateutil import parser

    if len(text) > 60 or number(text) is not None or not re.search("[0-9]", text):
        return None
    # In Jan-21, the number may be a day or a year.
    if re.fullmatch(r"[^\W\d]+[- ][0-9]{2}", text):
        return None
    # dateutil would swap an impossible day and month by itself, for this one cell only.
    numeric = _DAY_AND_MONTH.match(text)
    if numeric and int(numeric[2 if day_first else 1]) > 12:
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            moment: datetime.datetime = parser.parse(
                f"{text}-01" if _YEAR_AND_MONTH.fullmatch(text) else text,
                default=_EPOCH,
                dayfirst=day_first and bool(numeric),
            )
        return (moment - (moment.utcoffset() or datetime.timedelta())).replace(tzinfo=None)
    except (ValueError, ArithmeticError):
        return None
