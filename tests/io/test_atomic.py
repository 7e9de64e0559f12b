"""A file is on the disk before it takes the earlier one's place, and killed writers leave nothing for long."""

import errno
import os

import pytest

from dist_truss.io.atomic import remove_leftovers, replacing
from dist_truss.model.errors import InputError


def test_a_lack_of_space_that_only_the_sync_finds_keeps_the_earlier_file(tmp_path, monkeypatch):
    def full(_descriptor):
        raise OSError(errno.EDQUOT, os.strerror(errno.EDQUOT))

    monkeypatch.setattr(os, "fsync", full)
    with replacing(tmp_path / "a", often=True) as temporary:
        temporary.write_text("earlier")
    with pytest.raises(InputError, match="your quota"), replacing(tmp_path / "a") as temporary:
        temporary.write_text("later")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_write_removes_only_old_leftovers_of_its_own_file(tmp_path):
    names = []
    for target in "aab":
        with replacing(tmp_path / target) as temporary:
            names.append(temporary)
            temporary.touch()
    old, recent, other = names
    for name in names:
        name.touch()
    for name in (old, other):
        os.utime(name, (0, 0))
    with replacing(tmp_path / "a") as temporary:
        temporary.touch()
    assert set(tmp_path.glob(".*")) == {recent, other}
    remove_leftovers(tmp_path / "a")
    assert set(tmp_path.glob(".*")) == {other}
