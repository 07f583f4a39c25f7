"""Text files in the encodings and line endings that editors and spreadsheets write."""

import codecs
import re
from pathlib import Path

from regional_hazard.errors import InputError, log
from regional_hazard.formats.packed import read_bytes

MAX_TEXT_BYTES = 256 << 20

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# Windows-1252 is Latin-1 but for these bytes, and leaves five of them undefined.
_WINDOWS_1252 = {byte: bytes([byte]).decode("cp1252", "ignore") or "\ufffd" for byte in range(0x80, 0xA0)}
_END_PADDING = "\x1a\x00"


def read_text(path: Path | str, *, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """The text of a file, which may be gzipped or zipped, with every line ending as "\\n"."""
    path = Path(path)
    return decode(read_bytes(path, max_bytes), path)


def decode(data: bytes, path: Path, declared: str | None = None, *, quiet: bool = False) -> str:
    """`declared` is the encoding that the file names. It counts only where the bytes are not Unicode,
    since an editor that saves a file anew leaves its declaration as it was. `quiet` is for a file
    of which only the ASCII is used."""
    text = _characters(data, path, declared, quiet).rstrip(_END_PADDING)
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    # Files that were joined end to end have a mark at each seam.
    text = text.replace("\ufeff", "")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _characters(data: bytes, path: Path, declared: str | None, quiet: bool) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), _wide_encoding(data))
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        first_fault = error.start
    line = data[:first_fault].decode(encoding or "utf-8").count("\n") + 1
    if encoding:
        raise InputError(
            f"{path}, line {line}: the file starts as {encoding.upper()} text but is damaged here"
        )
    if declared and not declared.lower().startswith(("utf", "ucs", "unicode", "ascii", "us-ascii")):
        try:
            return data.decode(declared)
        except (LookupError, ValueError):
            raise InputError(f"{path} cannot be read in the encoding that it declares, {declared}") from None
    text = _with_stray_bytes(data) or data.decode("latin-1")
    text = text.translate(_WINDOWS_1252)
    if not quiet and "\0" not in text.rstrip(_END_PADDING):
        # Digits and ASCII names are the same in every code page, so only other letters are in doubt.
        at = len(data[:first_fault].decode()) if len(text) < len(data) else first_fault
        word = (
            re.split(r"[\s,;]", text[max(0, at - 20) : at])[-1] + re.split(r"[\s,;]", text[at : at + 20])[0]
        )
        log.warning(
            f"{path} is not UTF-8 and is read as Windows-1252, so line {line} has {word!r}; "
            "if that is wrong, save the file as UTF-8"
        )
    return text


def _with_stray_bytes(data: bytes) -> str | None:
    """Text that is UTF-8 for the most part, with its other bytes as Latin-1."""
    text, faults = re.subn(
        "[\\udc80-\\udcff]", lambda stray: chr(ord(stray[0]) - 0xDC00), data.decode(errors="surrogateescape")
    )
    return text if len(data) - len(text) >= faults else None


def _wide_encoding(data: bytes) -> str | None:
    """Without a mark, UTF-16 and UTF-32 show by the zero bytes of their digits and punctuation."""
    head = data[:4096]
    zeros = [head[offset::4].count(0) for offset in range(4)]
    units = len(head) // 4
    if units and zeros[2] == zeros[3] == units > zeros[0]:
        return "utf-32-le"
    if units and zeros[0] == zeros[1] == units > zeros[3]:
        return "utf-32-be"
    even, odd = zeros[0] + zeros[2], zeros[1] + zeros[3]
    if max(even, odd) > max(len(head) // 16, 4 * min(even, odd), 1):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
