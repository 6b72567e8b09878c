"""A power cut loses what was not synced. No test can cut the power, so these watch the order of the system calls."""

import errno
import os
import stat
from pathlib import Path

import pytest

from streamsketch import Solver, save_checkpoint
from streamsketch.files.checkpoint import CheckpointError, read_checkpoint
from streamsketch.files.checkpoint.file_names import LATEST, PREVIOUS
from tests.files.samples import farm


@pytest.fixture(scope="module")
def solver():
    return Solver(farm())


def fail_to_sync(monkeypatch, is_kind):
    def fsync(descriptor):
        if is_kind(os.fstat(descriptor).st_mode):
            raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(os, "fsync", fsync)


def test_the_whole_file_is_synced_before_the_renames_and_the_folder_after_them(solver, tmp_path, monkeypatch):
    save_checkpoint(solver, tmp_path)
    calls = []
    rename = Path.replace

    def noting_fsync(descriptor):
        status = os.fstat(descriptor)  # its size leaves out what Python has not flushed
        is_folder = stat.S_ISDIR(status.st_mode)
        calls.append(("sync folder", status.st_ino) if is_folder else ("sync file", status.st_ino, status.st_size))

    def noting_rename(path, target):
        calls.append(("rename to", target.name))
        return rename(path, target)

    monkeypatch.setattr(os, "fsync", noting_fsync)
    monkeypatch.setattr(Path, "replace", noting_rename)
    save_checkpoint(solver, tmp_path)
    saved = (tmp_path / LATEST).stat()
    assert calls == [
        ("sync file", saved.st_ino, saved.st_size),
        ("rename to", PREVIOUS),
        ("rename to", LATEST),
        ("sync folder", tmp_path.stat().st_ino),
    ]


def test_a_file_that_cannot_be_synced_replaces_nothing(solver, tmp_path, monkeypatch):
    save_checkpoint(solver, tmp_path, extra={"save": "old"})
    fail_to_sync(monkeypatch, stat.S_ISREG)
    with pytest.raises(CheckpointError, match=r"cannot write a checkpoint to .*: Input/output error$"):
        save_checkpoint(solver, tmp_path, extra={"save": "new"})
    assert [path.name for path in tmp_path.iterdir()] == [LATEST]
    assert read_checkpoint(tmp_path).extra == {"save": "old"}


def test_a_file_system_that_cannot_sync_a_folder_still_saves(solver, tmp_path, monkeypatch):
    fail_to_sync(monkeypatch, stat.S_ISDIR)
    save_checkpoint(solver, tmp_path, extra={"save": "new"})
    assert read_checkpoint(tmp_path).extra == {"save": "new"}
