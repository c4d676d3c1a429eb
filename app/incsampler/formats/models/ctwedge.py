"""CTWedge models, which are recognised only to be refused by name."""

import re

from incsampler.errors import InvalidFormula
from incsampler.formats.models.model_text import has_cnf_header
from incsampler.formats.reader import ReadContext
from incsampler.formats.text import Text
from incsampler.model.model import Model

_GAP = rb"(?:\s++|//[^\r\n]*+|/\*.*?\*/)*+"
_START = re.compile(rb"%bModel[ \t]++[^\s:,]++%b(?:Parameters|Types|Definitions)\s*+:" % (_GAP, _GAP), re.DOTALL)


def matches(text: Text) -> bool:
    return _START.match(text.data) is not None and not has_cnf_header(text)


def read(text: Text, context: ReadContext) -> Model:
    raise InvalidFormula(
        "this looks like a CTWedge model, which is not read; export it as ACTS text, or write it as a JSON model",
        line=1,
    )
