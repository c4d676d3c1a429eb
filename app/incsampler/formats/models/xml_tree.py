"""XML as a tree of elements with their lines. A DTD is refused, so no entity is ever expanded or fetched."""

import codecs
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from xml.parsers import expat

from incsampler.errors import InvalidFormula, TooLarge, quoted
from incsampler.formats.text import Text
from incsampler.model.lookup import suggestion

_MAX_ELEMENTS = 2_000_000
_PROLOG_PART = re.compile(rb"\s*(?:<\?.*?\?>|<!--.*?-->)", re.DOTALL)
_ROOT = re.compile(rb"\s*<(?:!DOCTYPE\s+)?([\w:.-]+)")
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml\s[^>]*?encoding\s*=\s*["']([A-Za-z][\w.:-]*)["']""")
# For these, what `read_text` has made of the bytes is right, or the best guess there is.
_ALREADY_DECODED = ("utf", "ascii", "cp1252")


@dataclass(slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    text: str = ""


def root_tag(text: Text) -> str | None:
    """The name of the outermost element, if the text starts as XML does."""
    position = 0
    while part := _PROLOG_PART.match(text.data, position):
        position = part.end()
    return root[1].decode() if (root := _ROOT.match(text.data, position)) else None


def parse_xml(text: Text) -> Element:
    whole = _in_declared_encoding(text)
    data = whole.lstrip()  # expat allows nothing before the declaration
    skipped_lines = len((whole[: len(whole) - len(data)] + b"<").splitlines()) - 1
    parser = expat.ParserCreate("utf-8")
    document = Element("", {}, 0)
    path: list[tuple[Element, list[str]]] = [(document, [])]
    count = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        element = Element(tag, attributes, parser.CurrentLineNumber + skipped_lines)
        if (count := count + 1) > _MAX_ELEMENTS:
            raise TooLarge(f"a model may have at most {_MAX_ELEMENTS:,} XML elements", line=element.line)
        path[-1][0].children.append(element)
        path.append((element, []))

    def end(tag: str) -> None:
        element, pieces = path.pop()
        element.text = "".join(pieces)

    def check_doctype(name: str, system_id: str | None, public_id: str | None, has_declarations: int) -> None:
        if system_id is not None or public_id is not None or has_declarations:
            raise InvalidFormula(
                "the file has a DTD, and no entity is ever expanded or fetched; take out <!DOCTYPE …>",
                line=parser.CurrentLineNumber + skipped_lines,
            )

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda piece: path[-1][1].append(piece)
    parser.StartDoctypeDeclHandler = check_doctype
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        innermost = path[-1][0]
        inside = f", inside the element {quoted(innermost.tag)} of line {innermost.line}" if innermost.tag else ""
        raise InvalidFormula(
            f"the XML is malformed at column {error.offset + 1}{inside}: {expat.ErrorString(error.code)}",
            line=error.lineno + skipped_lines,
        ) from None
    return document.children[0]


def known_children(element: Element, known: Collection[str], skipped: Collection[str] = ()) -> list[Element]:
    """An element that is neither known nor skipped is refused, since it may be meant as logic."""
    if element.text.strip() and element.tag != "var":
        found = quoted(element.text.strip())
        raise InvalidFormula(f"<{element.tag}> holds only elements, but has the text {found}", line=element.line)
    children = [child for child in element.children if child.tag not in skipped]
    for child in children:
        if child.tag not in known:
            hint = suggestion(child.tag, [*known, *skipped])
            raise InvalidFormula(
                f"the element {quoted(child.tag)} is not supported in <{element.tag}>; {hint}", line=child.line
            )
    return children


def declares_encoding(text: Text) -> bool:
    """Whether this is XML that names the code page it is in."""
    declaration = _DECLARED_ENCODING.match(text.data)
    return declaration is not None and not declaration[1].lower().startswith((b"utf", b"us-ascii", b"ascii"))


def _in_declared_encoding(text: Text) -> bytes:
    """The text in UTF-8. A file that is valid UTF-8 is taken as such, since editors leave the declaration as it was."""
    if text.undecoded is None or not (declaration := _DECLARED_ENCODING.match(text.data)):
        return text.data
    encoding = declaration[1].decode()
    try:
        name = codecs.lookup(encoding).name
        if name == "iso8859-1" or name.startswith(_ALREADY_DECODED):
            return text.data
        return text.undecoded.rstrip(b"\0\x1a").decode(name).encode()
    except LookupError:
        raise InvalidFormula(f"the encoding {quoted(encoding)} is unknown; save the file as UTF-8", line=1) from None
    except UnicodeError:
        raise InvalidFormula(
            f"the file declares the encoding {quoted(encoding)}, but is not in it; save it as UTF-8", line=1
        ) from None
