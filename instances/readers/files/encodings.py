"""Which encoding a file is in."""

import codecs
import re

from instances.doubts import Ambiguous
from instances.errors import InputError
from instances.readers.messages import note

# UTF-32 first, because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SAMPLE_BYTES = 2**20  # enough to judge a code page by
# In GBK, the first character of a plate such as 鲁A12345 can happen to be valid UTF-8: ³A12345.
_GARBLED_PLATE = re.compile(r"(?<!\w)[\xa1-\xbf\u0220-\u037f\u0500-\u07ff](?=[A-Z][0-9A-Z]{5})")


def unicode_form(data: bytes) -> str | None:
    """UTF-8, 16 or 32, where the bytes show it."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero beside each ASCII character.
    even, odd = data[0:4096:2], data[1:4096:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding
    if data.isascii():
        return "utf-8"
    if _decodes(data, "utf-8") and not _GARBLED_PLATE.sub("", data.decode()).isascii():
        return "utf-8"
    return None


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def code_page(data: bytes) -> str:
    """Windows-1252 or GBK, where just one of them gives text that a person would write."""
    if re.search(rb"[\x00-\x08\x0e-\x19\x1b-\x1f]", data):
        raise InputError("is binary or damaged, not text")
    first = len(data) - len(data.lstrip(bytes(range(128))))
    start = data.rfind(b"\n", 0, first) + 1
    line, sample = data.count(b"\n", 0, start) + 1, data[start : first + _SAMPLE_BYTES]
    _refuse_damaged_utf8(sample, line)

    word = re.split(rb'[,;\t\r\n"]', data[first : first + 16])[0]
    before = re.split(rb"[^A-Za-z]", data[max(0, first - 12) : first])[-1]
    as_western, as_chinese = ((before + word).decode(e, "replace") for e in ("cp1252", "gb18030"))
    western = _decodes(data, "cp1252") and _reads_as_western(sample.decode("cp1252"))
    chinese = _decodes(data, "gb18030") and _reads_as_chinese(sample.decode("gb18030", "ignore"))
    if western == chinese:
        question = f"is not UTF-8, and line {line} is unclear; --encoding takes any code page"
        raise Ambiguous(question, "encoding", cp1252=repr(as_western), gbk=repr(as_chinese))
    label, example = ("Windows-1252", as_western) if western else ("GBK", as_chinese)
    note(f"read as {label}, in which line {line} has {example!r}; --encoding names another")
    return "cp1252" if western else "gb18030"


def _refuse_damaged_utf8(sample: bytes, first_line: int) -> None:
    """Much good UTF-8 around a few bad bytes is a damaged file, not another encoding."""
    text = sample.decode(errors="replace")
    good = set(re.findall("[\xc0-\u017f\u0400-\u045f\u3000-\u9fff]", text))
    if 0 < 3 * text.count("\ufffd") <= len(good):
        line = first_line + text.count("\n", 0, text.index("\ufffd"))
        raise InputError(
            f"is UTF-8 but for a damaged character in line {line}; retype it, or give --encoding"
        )


def _reads_as_western(text: str) -> bool:
    """Accented letters come alone, or as a pair inside a word, as in Größe and estação."""
    runs = re.findall(r"([A-Za-z]?)([^\x00-\x7f]+)", re.sub("[\xa0‘’“”„–—…€«»]", " ", text))
    odd = sum(
        "ƒ" in run  # the first byte of Japanese katakana
        or (len(run) > 1 and not (before and len(run) == 2 and run.isalpha()))
        for before, run in runs
    )
    return odd <= len(runs) / 5


def _reads_as_chinese(text: str) -> bool:
    """Most characters are punctuation or everyday ones, the first level of GB 2312."""
    codes = [char.encode("gb2312", "ignore") for char in text if not char.isascii()]
    # Korean uses the same bytes, but only the first two thirds of them.
    korean = len(set(codes)) >= 12 and all(b"\xb0" <= code < b"\xc9" for code in codes)
    return not korean and sum(b"\xa1" <= code < b"\xd8" for code in codes) > 0.6 * len(codes)
