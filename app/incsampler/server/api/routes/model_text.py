"""The text of a small model is kept with its session, so that whoever opens the session can read its constraints."""

from incsampler.errors import InvalidFormula
from incsampler.formats.limits import Limits
from incsampler.formats.text import read_text

MAX_BYTES = 2**16


def text_to_keep(upload: bytes, limits: Limits) -> bytes | None:
    """The upload as UTF-8, or None if it is too long or is not text."""
    if len(upload) > MAX_BYTES:
        return None
    try:
        text = read_text(upload, limits, InvalidFormula).data
    except InvalidFormula:
        return None
    return text if len(text) <= MAX_BYTES else None
