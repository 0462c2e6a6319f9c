import gzip

import pytest

from islgym.support.errors import InputError
from islgym.support.text import legible, read_text

TEXT = "name = 'Ørsted'\nplanes = 7\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings_and_line_ends_give_the_same_text(tmp_path, encoding, line_end):
    (tmp_path / "file").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(tmp_path / "file", 1000) == TEXT


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("text", ["planes=7", "# é\n", "0,1\n2,0\n", "name;lat;lon\nÉvry;48°37'N;2°E;;;;\n"])
def test_a_short_file_is_not_taken_for_another_encoding(tmp_path, text, encoding):
    (tmp_path / "file").write_bytes(text.encode(encoding))
    assert read_text(tmp_path / "file", 1000) == text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"x" * 1001, "larger than the limit of 0.001 MB"),
        (gzip.compress(b"text", mtime=0), "gzip"),
        (b"PK\x03\x04\x14\0\6\0", "workbook or a zip"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        (TEXT.encode("utf-16")[:-1], "damaged"),
    ],
    ids=["large", "gzip", "zip", "binary", "cut-off UTF-16"],
)
def test_what_is_not_text_is_named(tmp_path, content, message):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "file", 1000)


@pytest.mark.parametrize("name", ["Ørsted", "São Tomé", "Conceição", "Logroño", "Jyväskylä", "Besançon", "Malmö"])
def test_a_western_name_is_read_from_windows_1252(tmp_path, name):
    (tmp_path / "file").write_bytes(name.encode("cp1252"))
    assert legible(read_text(tmp_path / "file", 1000)) == name


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", "Přerov Plzeň Győr Gdańsk Łódź Bacău Timişoara Kučevo Dębica Košice"),
        ("cp1251", "Уфа Київ Я"),
        ("cp1254", "İzmir Muğla Eskişehir"),
        ("cp1257", "Rīga Liepāja Klaipėda Cēsis"),
        ("gbk", "北京 广州"),
        ("shift_jis", "東京 札幌"),
        ("mac_roman", "Zürich Bogotá"),
    ],
)
def test_no_name_is_misread_from_another_code_page(tmp_path, encoding, names):
    for name in names.split():
        (tmp_path / "file").write_bytes(name.encode(encoding))
        with pytest.raises(InputError, match="save the file as UTF-8"):
            legible(read_text(tmp_path / "file", 1000))


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_text(tmp_path / "missing", 1000)
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path, 1000)
