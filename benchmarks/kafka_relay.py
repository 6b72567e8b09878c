"""The yardstick for the worker: moves the same bytes with the same client settings, and computes nothing.

It first reads the answers that a worker has left in the solutions topic, and then sends one of them for each request.
"""

import sys
from itertools import chain, cycle
from pathlib import Path
from typing import Any

from kafka import KafkaConsumer, KafkaProducer, TopicPartition

from streamsketch.config import KafkaSection
from streamsketch.config.loading import load_config
from streamsketch.files.model_file import read_model
from streamsketch.transport.kafka.options import consumer_options, producer_options
from streamsketch.worker.daemon import tune_memory
from streamsketch.worker.poll_budget import batch_size


def read_answers(kafka: KafkaSection) -> list[Any]:
    answers: list[Any] = []
    with KafkaConsumer(**consumer_options(kafka)) as reader:
        reader.assign([TopicPartition(kafka.solutions_topic, 0)])
        while batches := reader.poll(2000):
            answers += chain.from_iterable(batches.values())
    return answers


def main(config_path: Path) -> None:
    config = load_config(config_path, {})
    kafka, batch = config.kafka, batch_size(config, read_model(config.model.path))
    answers = cycle(read_answers(kafka))
    producer = KafkaProducer(**producer_options(kafka))
    consumer = KafkaConsumer(
        kafka.costs_topic, group_id=kafka.group_id, max_poll_records=batch, **consumer_options(kafka)
    )
    tune_memory()
    print("joining", flush=True)
    while True:
        batches = consumer.poll(1000)
        for request, answer in zip(chain.from_iterable(batches.values()), answers, strict=False):
            producer.send(kafka.solutions_topic, answer.value, request.key, answer.headers)
        if batches:
            producer.flush()
            consumer.commit()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
