"""The daemon: Kafka in, proved answers out. Start reading at `loop`."""
