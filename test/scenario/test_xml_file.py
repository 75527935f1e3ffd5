"""A map or a route file reads the same however it was saved or packed."""

import bz2
import gzip
import io
import lzma
import zipfile

import pytest

from intersection_pdip.scenario import ScenarioError
from intersection_pdip.scenario.xml_file import parse_xml, read_xml

TEXT = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<net>\n<edge id="Straße"\n name="a\nb"/>\n<a/></net>'
)
RAW = TEXT.encode()


def zipped(*names):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(zipfile.ZipInfo(name), b"" if name.endswith("/") else RAW)
    return packed.getvalue()


def elements(folder, content):
    (folder / "file").write_bytes(content)
    found = []
    parse_xml(read_xml(folder / "file"), lambda *element: found.append(element))
    return found


SAME = {
    "plain": RAW,
    "gzip in two parts": gzip.compress(RAW[:50]) + gzip.compress(RAW[50:]),
    "bzip2": bz2.compress(RAW),
    "xz of utf-16": lzma.compress(TEXT.encode("utf-16")),
    "zip": zipped("town/", "town/a.xml", "__MACOSX/town/._a.xml", ".DS_Store"),
    "utf-16 without a mark": TEXT.encode("utf-16-be"),
    "utf-32 without a mark": TEXT.encode("utf-32-le"),
    "code page": TEXT.replace("UTF-8", "windows-1252").encode("cp1252"),
    "stale declaration": TEXT.replace("UTF-8", "UTF-16").encode(),
    "mark over a declaration": TEXT.replace("UTF-8", "ISO-8859-1").encode("utf-8-sig"),
    **{repr(end): RAW.replace(b"\n", end) for end in (b"\r", b"\r\n", b"\r\r\n")},
}


@pytest.mark.parametrize("form", SAME)
def test_reads_the_same(tmp_path, form):
    edge = "edge", {"id": "Straße", "name": "a b"}, 3
    assert elements(tmp_path, SAME[form]) == [("net", {}, 2), edge, ("a", {}, 6)]


REFUSED = {
    "bzip2 archive is damaged": bz2.compress(RAW)[:-9],
    "xz archive is damaged": lzma.compress(RAW)[:40] + bytes(60),
    "zip archive is damaged": zipped("a.xml")[:-30],
    "holds 2 files": zipped("a.xml", "b.xml"),
    "zstd archive is not supported": b"\x28\xb5\x2f\xfd\x00\x00",
    "git lfs pull": b"version https://git-lfs.github.com/spec/v1\n",
    "3: it cannot be read as UTF-8": TEXT.encode("cp1252"),
    "cannot be read as klingon": RAW.replace(b"UTF-8", b"klingon"),
    "not valid XML": b"",
}


@pytest.mark.parametrize("message", REFUSED)
def test_refuses(tmp_path, message):
    with pytest.raises(ScenarioError, match=message):
        elements(tmp_path, REFUSED[message])
