"""Outputs are vetted before the work starts."""

import os

import pytest

from dist_truss.io.destination import check_destination
from dist_truss.model.errors import InputError


def test_a_good_destination_is_left_untouched(tmp_path):
    (tmp_path / "old.h5").write_text("earlier")
    check_destination(tmp_path / "old.h5")
    check_destination(tmp_path / "new.h5")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"old.h5": "earlier"}


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("missing/a.h5", "there is no folder"),
        ("beam.toml/a.h5", "there is no folder"),
        (".", "this is a folder"),
        ("beam.toml", "this is the problem file"),
        ("link", "this is the problem file"),
        ("dangling", "cannot be written"),
        ("pipe", "not an ordinary file"),
        pytest.param("a" * 300, "cannot be written", id="long"),
    ],
)
def test_a_bad_destination_is_refused(tmp_path, name, message):
    (tmp_path / "beam.toml").touch()
    (tmp_path / "link").symlink_to("beam.toml")
    (tmp_path / "dangling").symlink_to("missing/a.h5")
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match=f"^--out .*{message}"):
        check_destination(tmp_path / name, "--out", {"the problem file": tmp_path / "beam.toml"})


@pytest.mark.skipif(os.geteuid() == 0, reason="root can write to any folder")
def test_a_read_only_folder_is_refused(tmp_path):
    (tmp_path / "locked").mkdir(mode=0o500)
    with pytest.raises(InputError, match="Permission denied"):
        check_destination(tmp_path / "locked/a.h5")
