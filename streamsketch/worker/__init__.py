"""The daemon: costs in from Kafka, proved answers out."""
