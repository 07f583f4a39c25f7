import contextlib
import gzip
import io
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from regional_hazard.errors import InputError
from regional_hazard.formats.json import read_json
from regional_hazard.formats.text import read_text
from regional_hazard.formats.xml import read_xml
from tests.formats.mutations import mutated

TEXT = "unit = Grès – Müller\nky = 0.1\n"


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, method)
    return buffer.getvalue()


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "file"

    def save(data):
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return path

    return save


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_in_every_form(saved, caplog, encoding, mark, newline):
    assert read_text(saved((mark + TEXT.replace("\n", newline)).encode(encoding))) == TEXT
    assert not caplog.text


@pytest.mark.parametrize("data", [TEXT.encode("cp1252"), TEXT.encode().replace("ü".encode(), b"\xfc")])
def test_a_code_page_is_read_with_a_warning(saved, caplog, data):
    assert read_text(saved(data + b"\x1a")) == TEXT
    assert "Windows-1252" in caplog.text and ("'Grès'" in caplog.text or "'Müller'" in caplog.text)


@pytest.mark.parametrize(
    "data",
    [
        gzip.compress(TEXT.encode()),
        zipped({"a/": "", "a/b.txt": TEXT, "__MACOSX/a/._b.txt": "junk"}),
    ],
    ids=["gzip", "zip"],
)
def test_archives_are_unpacked(saved, data):
    assert read_text(saved(data)) == TEXT


REFUSED = {
    "binary": (b"II*\0\x08\0\0\0\xfe\x01", "not a text file|damaged"),
    "cut UTF-16": (TEXT.encode("utf-16")[:-1], "line 2.*UTF-16"),
    "large": (b"1" * 5001, "the limit"),
    "gzip bomb": (gzip.compress(b"1" * 10**6), "the limit"),
    "zip bomb": (zipped({"a": "1" * 10**6}), "the limit"),
    "bzip2 bomb": (zipped({"a": "1" * 10**6}, zipfile.ZIP_BZIP2), "unpack it first"),
    "cut gzip": (gzip.compress(TEXT.encode())[:-9], "cannot be unpacked"),
    "two files": (zipped({"a": "", "b": ""}), r"2 files \(a, b\)"),
    "xlsx": (zipped({"[Content_Types].xml": ""}), "spreadsheet"),
    "xls": (b"\xd0\xcf\x11\xe0\xa1\xb1", "spreadsheet"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_what_is_not_text_is_refused(saved, case):
    data, message = REFUSED[case]
    with pytest.raises(InputError, match=message):
        read_text(saved(data), max_bytes=5000)


def test_missing_files_and_folders(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


@pytest.mark.parametrize(
    ("declared", "encoding", "name"),
    [
        ("UTF-8", "utf-8-sig", "Grès"),
        ("UTF-8", "utf-16", "Grès"),
        ("UTF-16", "utf-8", "Grès"),
        ("ISO-8859-1", "utf-8", "Grès"),
        ("ISO-8859-1", "latin-1", "Grès"),
        ("windows-1251", "cp1251", "Разлом"),
        ("Shift_JIS", "shift_jis", "断層"),
    ],
)
def test_xml_in_any_encoding(saved, declared, encoding, name):
    data = f'\r\n<?xml version="1.0" encoding="{declared}"?>\r\n<a xmlns="n" name="{name}"/>'.encode(encoding)
    for form in (data, zipped({"readme.txt": "", "grid.XML": data})):
        root = read_xml(saved(form))
        assert (root.tag, root.get("name")) == ("{n}a", name)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ('<!DOCTYPE a [<!ENTITY x "xx"><!ENTITY y "&x;&x;">]><a>&y;</a>', "entities"),
        ('<!DOCTYPE a [<!ENTITY x SYSTEM "other.txt">]><a>&x;</a>', "entities"),
        ('<!DOCTYPE a SYSTEM "other.dtd">\n<a>&x;</a>', "line 2.*undefined entity"),
        ('<?xml version="1.0"?>\n<a>\n<b></a>', "line 3.*mismatched tag"),
        ("<a><b>1 2", "cut short"),
        (b'<?xml version="1.0" encoding="hex"?><a>\xe9</a>', "declares, hex"),
        (" \n", "is empty"),
    ],
)
def test_bad_xml(saved, data, message):
    with pytest.raises(InputError, match=message):
        read_xml(saved(data))


def test_json(saved):
    assert read_json(saved('{"name": "Grès", "x": [1e3, null]}'.encode("utf-16"))) == {
        "name": "Grès",
        "x": [1000, None],
    }


BAD_JSON = {
    "twice": '{"mag": 6, "mag": 7}',
    "line 2.*comma": '{"a":\n[1,]}',
    "straight double quotes": "{“a”: 1}",
    "no comments": "// note\n{}",
    "cut short": '{"a": [1',
    "too deeply": "[" * 200_000,
    "thousands of digits": "1" * 5000,
    "is empty": "",
}


@pytest.mark.parametrize("message", BAD_JSON)
def test_bad_json(saved, message):
    with pytest.raises(InputError, match=message):
        read_json(saved(BAD_JSON[message]))


XML = '<?xml version="1.0" encoding="latin-1"?><!DOCTYPE a><a b="é"><c>1 &amp; 2</c></a>'.encode("latin-1")


@settings(max_examples=300)
@given(st.one_of([mutated(data) for data in (XML, TEXT.encode("utf-16"), b'{"a": [1.5, {"b": "\\u00e9"}]}')]))
def test_damaged_text_gives_a_value_or_a_message(saved, data):
    for read in (read_text, read_xml, read_json):
        try:
            read(saved(data))
        except InputError as error:
            assert str(saved(data)) in str(error)


@settings(max_examples=300)
@given(mutated(gzip.compress(TEXT.encode(), mtime=0)) | mutated(zipped({"a.txt": TEXT})))
def test_a_damaged_archive_is_never_misread(saved, data):
    with contextlib.suppress(InputError):
        text = read_text(saved(data))
        assert text == TEXT or not data.startswith((b"\x1f\x8b", b"PK\x03\x04"))
