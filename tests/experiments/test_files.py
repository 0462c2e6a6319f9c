import errno
import os
import stat

import pytest

from islgym.support.files import check_writable, open_whole, write_whole


def test_a_symbolic_link_stays_and_its_target_keeps_its_permissions(home):
    target, link = home / "kept/r.csv", home / "r.csv"
    write_whole(target, b"old")
    target.chmod(0o600)
    link.symlink_to("kept/r.csv")
    write_whole(link, b"new")
    assert (link.is_symlink(), target.read_bytes(), stat.S_IMODE(target.stat().st_mode)) == (True, b"new", 0o600)


def test_a_pipe_is_written_to_and_not_replaced(home):
    os.mkfifo(pipe := home / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        check_writable(pipe, overwrite=True)
        write_whole(pipe, b"through")
        assert (reader.read(), pipe.is_fifo()) == (b"through", True)


def test_a_full_disk_names_the_file_and_leaves_the_old_one(home):
    write_whole(home / "r.csv", b"old")
    with pytest.raises(OSError, match=r"No space left.*r\.csv"), open_whole(home / "r.csv") as file:
        file.write(b"half")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    assert {file.name: file.read_bytes() for file in home.iterdir()} == {"r.csv": b"old"}


def test_files_that_are_open_together_stay_apart(home):
    with open_whole(home / "a") as a, open_whole(home / "b") as b:
        a.write(b"a")
        b.write(b"b")
    assert ((home / "a").read_bytes(), (home / "b").read_bytes()) == (b"a", b"b")
