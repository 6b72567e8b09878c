import os
import socket
import subprocess
import sys

import pytest

from streamsketch.files.checkpoint import state_lock
from streamsketch.files.checkpoint.state_lock import LOCK_FILE, StateLocked, lock_state

HOLD = """
import sys
from streamsketch.files.checkpoint.state_lock import lock_state
with lock_state(sys.argv[1]):
    print("held", flush=True)
    sys.stdin.read()
"""


def is_locked(folder):
    try:
        with lock_state(folder):
            return False
    except StateLocked:
        return True


def test_the_holder_is_named_and_its_death_frees_the_folder(tmp_path):
    folder = tmp_path / "new/state"
    with subprocess.Popen(
        [sys.executable, "-c", HOLD, folder], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as holder:
        assert holder.stdout.readline() == b"held\n"
        with pytest.raises(StateLocked, match=f"{folder} is locked.* process {holder.pid} on "), lock_state(folder):
            pass
        holder.kill()
    assert not is_locked(folder)


def test_the_package_imports_without_fcntl():
    script = "import sys; sys.modules['fcntl'] = None; import streamsketch.files.checkpoint.state_folder"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr == ""


def test_where_a_folder_cannot_be_opened_the_file_alone_locks_it(tmp_path, monkeypatch):
    monkeypatch.setattr(state_lock, "_CAN_OPEN_FOLDERS", False)
    with lock_state(tmp_path):
        assert is_locked(tmp_path)
    assert not is_locked(tmp_path)


def test_the_lock_file_names_the_present_holder_alone(tmp_path):
    (tmp_path / LOCK_FILE).write_text("an earlier holder " * 50)
    with lock_state(tmp_path / "new/state"), lock_state(tmp_path):
        for folder in tmp_path, tmp_path / "new/state":
            assert (folder / LOCK_FILE).read_text() == f"process {os.getpid()} on {socket.gethostname()}\n"


@pytest.mark.parametrize(
    ("content", "holder"),
    [(b"process 7\n", "process 7"), (b"", "another process"), (b"\x1b[2J", "another process")],
)
def test_the_holder_is_quoted_only_if_it_is_plain_text(tmp_path, content, holder):
    with lock_state(tmp_path):
        (tmp_path / LOCK_FILE).write_bytes(content)
        with pytest.raises(StateLocked, match=f"in use by {holder}, "), lock_state(tmp_path):
            pass


def test_deleting_the_lock_file_does_not_free_the_folder(tmp_path):
    with lock_state(tmp_path):
        (tmp_path / LOCK_FILE).unlink()
        assert is_locked(tmp_path)
    assert not is_locked(tmp_path)


def test_a_read_only_folder_is_locked_too(tmp_path, read_only, caplog):
    with read_only(tmp_path) as folder, lock_state(folder):
        assert is_locked(folder)
    assert "cannot write the lock file" in caplog.text


def test_a_folder_that_cannot_be_made_does_not_stop_the_answers(write, caplog):
    assert not is_locked(write("file", "") / "state")
    assert "Not a directory" in caplog.text
