"""The yardstick for the worker's own overhead: moves the same bytes through the same transport, and computes nothing.

It first reads the answers that a worker has left in the solutions topic, and sends one of the later half for each.
"""

import sys
from itertools import cycle
from pathlib import Path

from streamsketch.config.loading import load_config
from streamsketch.files.model_file import read_model
from streamsketch.messages.records import Outgoing
from streamsketch.transport.broker import Broker, Position, TopicPartition
from streamsketch.transport.kafka import KafkaBroker
from streamsketch.worker.memory import tune_memory
from streamsketch.worker.poll_budget import batch_size


def read_answers(broker: Broker, topic: str) -> list[Outgoing]:
    answers: list[Outgoing] = []
    with broker.consumer() as reader:
        reader.assign([TopicPartition(topic, 0)])
        while (records := reader.poll(0.5)) or not answers:
            answers += [
                Outgoing(topic, each.value, each.key, [(name, value or b"") for name, value in each.headers])
                for each in records
            ]
    return answers


def main(config_path: Path) -> None:
    config = load_config(config_path, {})
    kafka = config.kafka
    broker = KafkaBroker(kafka)
    answers = read_answers(broker, kafka.solutions_topic)
    timed = cycle(answers[len(answers) // 2 :])
    batch = batch_size(config, read_model(config.model.path))
    with broker.producer() as producer, broker.consumer(kafka.group_id, max_records=batch) as consumer:
        consumer.subscribe(kafka.costs_topic)
        tune_memory()
        while True:
            if records := consumer.poll(1):
                producer.deliver([next(timed) for _ in records])
                consumer.commit({TopicPartition(kafka.costs_topic, 0): Position(records[-1].offset + 1)})


if __name__ == "__main__":
    main(Path(sys.argv[1]))
