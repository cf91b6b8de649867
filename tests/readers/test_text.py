"""Bytes become the text that was saved, however few its words."""

import random

import pytest

from groundwave.errors import InputError
from groundwave.readers.text import decode_text

WESTERN = ["Montréal", "Tromsø", "Köln", "São", "Ålesund", "49°10’", "µV/m", "“x”", "€", "12.5"]
OTHERS = ["Москва", "Łódź", "東京", "−400", "σ", "49°10′12″", "Αθήνα", "İzmir", "≥"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_a_short_table_is_read_letter_for_letter(encoding):
    chance, words = random.Random(0), WESTERN + OTHERS * (encoding != "cp1252")
    for count in [1, 2, 3, 10, 200] * 60:
        text = ",".join(chance.choices(words, k=count))
        assert decode_text("a.csv", text.encode(encoding)) == text


@pytest.mark.parametrize(("text", "encoding"), [("Łódź", "windows-1250"), ("a,é", "utf-16-le")])
def test_a_named_encoding_is_used(text, encoding):
    assert decode_text("a.csv", text.encode(encoding), encoding) == text


def test_what_is_not_text_is_refused():
    with pytest.raises(InputError, match="is not plain text"):
        decode_text("a.csv", "a,b".encode("utf-16-be"))
    with pytest.raises(InputError, match="not text in the encoding 'klingon'"):
        decode_text("a.csv", b"a,\xe9", "klingon")
