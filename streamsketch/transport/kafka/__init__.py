"""The broker interface on kafka-python, which no other package imports."""

from streamsketch.transport.kafka.broker import KafkaBroker

__all__ = ["KafkaBroker"]
