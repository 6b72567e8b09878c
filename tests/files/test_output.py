import errno
import sys

import pytest

from streamsketch.files.output import OutputError, writing


@pytest.mark.parametrize(
    ("platform", "filename", "raised"),
    [("win32", None, BrokenPipeError), ("win32", "what?.csv", OutputError), ("linux", None, OutputError)],
)
def test_an_invalid_argument_is_a_closed_pipe_only_on_windows(platform, filename, raised, monkeypatch):
    monkeypatch.setattr(sys, "platform", platform)
    with pytest.raises(raised), writing("out.csv"):
        raise OSError(errno.EINVAL, "Invalid argument", filename)
