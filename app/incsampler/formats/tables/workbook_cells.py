"""The text of a workbook's number. It has the zeros and the `%` that the spreadsheet shows, but is never rounded."""

import re
from datetime import date, time, timedelta
from decimal import Decimal

_DIGITS = re.compile(r"(0++)(?:\.(0++))?")
_LITERAL = re.compile(r'"[^"]*+"|\\.')
# A number that is this short when rounded to Excel's 15 digits has only the noise of arithmetic behind them.
_SHORT = 12


def number_text(stored: str, number_format: str) -> str:
    number = _without_noise(stored)
    if "%" in _LITERAL.sub("", number_format):
        return f"{(number * 100).normalize():f}%"
    if shown := _DIGITS.fullmatch(number_format):
        decimals = max(len(shown[2] or ""), -int(number.as_tuple().exponent))
        whole, point, fraction = f"{abs(number):.{decimals}f}".partition(".")
        return ("-" if number < 0 else "") + whole.zfill(len(shown[1])) + point + fraction
    return f"{number:f}" if -5 < number.adjusted() < 21 else repr(float(number))


def _without_noise(stored: str) -> Decimal:
    if stored.isdecimal() and len(stored) <= 20:
        return Decimal(stored)
    rounded = Decimal(f"{float(stored):.15g}")
    if not rounded.is_finite():
        raise ValueError(f"{stored[:20]} is not a number")
    return (rounded if len(rounded.as_tuple().digits) <= _SHORT else Decimal(repr(float(stored)))).normalize()


def date_text(moment: date | time | timedelta) -> str:
    """As in ISO 8601, without a time of midnight or seconds that are 0."""
    if isinstance(moment, timedelta):
        minutes, seconds = divmod(round(moment.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}".removesuffix(":00")
    return str(moment).removesuffix(":00").removesuffix(" 00:00")
