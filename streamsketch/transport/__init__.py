"""Moves records to and from a broker. `broker` is the interface, and `kafka` implements it."""
