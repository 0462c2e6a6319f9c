import gzip

import pytest

from islgym.support.errors import InputError
from islgym.support.text import read_text

TEXT = "name = 'Ørsted'\nplanes = 7\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends_give_the_same_text(tmp_path, encoding, line_end):
    (tmp_path / "file").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(tmp_path / "file", 1000) == TEXT


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("text", ["planes=7", "# é\n", "0,1\n2,0\n", "name;lat;lon\nÉvry;48°37'N;2°E;;;;\n"])
def test_a_short_file_is_not_taken_for_another_encoding(tmp_path, text, encoding):
    (tmp_path / "file").write_bytes(text.encode(encoding))
    assert read_text(tmp_path / "file", 1000) == text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"x" * 1001, "larger than the limit of 0.001 MB"),
        (gzip.compress(b"text", mtime=0), "gzip"),
        (b"PK\x03\x04", "zip archive"),
        (bytes(range(32)), "binary"),
        (TEXT.encode("utf-16")[:-1], "damaged"),
    ],
    ids=["large", "gzip", "zip", "binary", "cut-off UTF-16"],
)
def test_what_is_not_text_is_named(tmp_path, content, message):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "file", 1000)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_text(tmp_path / "missing", 1000)
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path, 1000)
