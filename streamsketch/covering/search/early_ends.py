"""What ends a search before it has covered the box, however much time is left."""


class Capped(Exception):
    """The box has a direction that the sketch has no room for."""


class Undecided(Exception):
    """Rounding leaves a part of the box neither proved nor refuted."""
