import hashlib
import importlib
import sys

import pytest

from islgym.support.fingerprint import fingerprint

FILES = {
    "printed.py": "from printed_helper import scaled\nLIMIT = 3\nN = 10\ndef rule(x):\n  return scaled(x) + LIMIT\n",
    "printed_helper.py": "def scaled(x):\n    return 2 * x\n",
}


def test_files_count_with_their_bytes(tmp_path):
    (tmp_path / "a").write_bytes(b"one")
    (tmp_path / "b").write_bytes(b"two")
    assert fingerprint(tmp_path / "a", tmp_path / "b") == hashlib.sha256(b"onetwo").hexdigest()


@pytest.mark.parametrize(
    ("old", "new", "counts"),
    [
        ("LIMIT = 3", "LIMIT = 40", True),
        ("2 * x", "20 * x", True),
        ("= 10", "= 200", False),
        ("):", "):  # why", False),
    ],
)
def test_code_counts_with_what_it_names(old, new, counts, tmp_path, monkeypatch):
    def after_writing(change):
        for name, text in FILES.items():
            (tmp_path / name).write_text(text.replace(old, change))
        importlib.invalidate_caches()
        digest = fingerprint(importlib.import_module("printed").rule)
        del sys.modules["printed"], sys.modules["printed_helper"]
        return digest

    monkeypatch.syspath_prepend(tmp_path)
    assert (after_writing(old) != after_writing(new)) == counts


def test_code_without_a_source_has_none():
    assert fingerprint(eval("lambda: 1")) == ""
