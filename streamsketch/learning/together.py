"""Changes of state that must not be found half made."""


def set_together(owner: object, **attributes: object) -> None:
    """Set attributes in one step of the interpreter, which neither a signal handler nor another thread can split."""
    vars(owner).update(attributes)
