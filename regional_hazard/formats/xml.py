"""XML files. Entities are never expanded, and nothing outside the file is fetched."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError
from xml.parsers.expat import ErrorString

from regional_hazard.errors import InputError
from regional_hazard.formats.packed import is_zip, read_bytes, read_member, zip_members
from regional_hazard.formats.text import decode

MAX_XML_BYTES = 512 << 20

_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]*?encoding\s*=\s*[\"']([\w.:-]+)")
_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*\?>")


def read_xml(path: Path | str, *, max_bytes: int = MAX_XML_BYTES, member: str | None = None) -> Element:
    """The root element of a file, which may be gzipped or zipped. Tags keep their {namespace}.

    `member` is the name of the file to read from a zip archive that has several.
    """
    from defusedxml import DefusedXmlException, ElementTree

    path = Path(path)
    members = zip_members(path) if member and is_zip(path) else []
    named = [name for name in members if name.rpartition("/")[2] == member]
    data = (
        read_member(path, named[0], max_bytes) if len(named) == 1 else read_bytes(path, max_bytes, (".xml",))
    )
    declared = _DECLARED_ENCODING.match(data[:1024])
    text = decode(data, path, declared[1].decode() if declared else None)
    if not text.strip():
        raise InputError(f"{path} is empty")
    # The declaration has served, and the parser would refuse a blank line before it.
    if declaration := _DECLARATION.match(text):
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    try:
        return ElementTree.fromstring(text)
    except DefusedXmlException:
        raise InputError(f"{path} declares XML entities, which are not read; write their text out") from None
    except ParseError as error:
        cause = ErrorString(error.code)
        if cause in ("no element found", "unclosed token"):
            cause += "; the file seems to be cut short"
        raise InputError(f"{path}, line {error.position[0]}: not valid XML: {cause}") from None
