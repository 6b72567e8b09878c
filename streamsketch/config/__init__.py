"""The worker's configuration: config.yaml and the environment."""

from streamsketch.config.sections import (
    CheckpointSection,
    Config,
    KafkaSection,
    LoggingSection,
    MetricsSection,
    OutputsSection,
    SaslSection,
    TlsSection,
)

__all__ = [
    "CheckpointSection",
    "Config",
    "KafkaSection",
    "LoggingSection",
    "MetricsSection",
    "OutputsSection",
    "SaslSection",
    "TlsSection",
]
