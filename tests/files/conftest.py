import os
from contextlib import chdir, contextmanager
from pathlib import Path

import pytest

NOBODY = 65534


@pytest.fixture
def write(tmp_path):
    """Writes text (as UTF-8, with its line ends as they are) or bytes to a new file, and returns the path."""

    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read_only():
    """A context in which a folder cannot be written to. Root may write anywhere, so it steps down meanwhile."""

    @contextmanager
    def read_only(folder):
        user = os.geteuid()
        for path in folder, *folder.iterdir():
            path.chmod(0o555)
        with chdir(folder):
            os.seteuid(user or NOBODY)
            try:
                yield Path()
            finally:
                os.seteuid(user)
                folder.chmod(0o755)

    return read_only
