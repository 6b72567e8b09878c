"""The ways in which reading or writing a checkpoint can fail."""

from pathlib import Path

from streamsketch.errors import StreamsketchError


class CheckpointError(StreamsketchError):
    """A checkpoint cannot be read or written.

    >>> load_checkpoint("farm.lp", farm)
    Traceback (most recent call last):
    streamsketch.files.checkpoint.errors.CheckpointError: farm.lp is not a folder; ...
    """


class NoCheckpoint(CheckpointError):
    """Nothing has been saved in the folder.

    >>> load_checkpoint("empty", farm)
    Traceback (most recent call last):
    streamsketch.files.checkpoint.errors.NoCheckpoint: no checkpoint in empty
    """


class DamagedCheckpoint(CheckpointError):
    """The folder has checkpoints, but none that can be used.

    >>> save_checkpoint(Solver(farm), "state")
    >>> os.truncate("state/latest.checkpoint", 100)
    >>> load_checkpoint("state", farm)
    Traceback (most recent call last):
    streamsketch.files.checkpoint.errors.DamagedCheckpoint: ... its checksum is wrong
    """


class ForeignCheckpoint(CheckpointError):
    """The checkpoint belongs to another model.

    >>> save_checkpoint(Solver(farm), "state")
    >>> load_checkpoint("state", Model.from_arrays([1]))
    Traceback (most recent call last):
    streamsketch.files.checkpoint.errors.ForeignCheckpoint: ... belongs to another model: ...
    """


class NewerCheckpoint(CheckpointError):
    """A later release wrote the checkpoint, in a format that this one does not know.

    >>> load_checkpoint("state-of-a-later-release", farm)
    Traceback (most recent call last):
    streamsketch.files.checkpoint.errors.NewerCheckpoint: ... has the newer format version ...
    """


def damage_error(path: Path, cause: Exception) -> DamagedCheckpoint:
    return DamagedCheckpoint(f"the checkpoint {path} is damaged: {cause}")
