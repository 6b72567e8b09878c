"""The baseline: the worker that one would write without streamsketch, from kafka-python, orjson and hot-started HiGHS.

It reads one JSON request a message. It is given the worker's client settings and outputs, and proves nothing.
"""

import sys
from itertools import chain
from pathlib import Path

import numpy as np
import orjson
from kafka import KafkaConsumer, KafkaProducer

from benchmarks.workload_files import read_workload_model
from streamsketch.cli.comparison.baseline import HotHighs
from streamsketch.config.loading import load_config
from streamsketch.transport.kafka.options import consumer_options, producer_options


def main(config_path: Path, strategy: str) -> None:
    config = load_config(config_path, {})
    kafka = config.kafka
    model = read_workload_model(Path(config.model.path))
    field = "costs" if model.parameters is None else "parameters"
    hot = HotHighs(model, strategy)
    wanted = [model.column_names.index(name) for name in config.outputs.columns or ()]
    producer = KafkaProducer(**producer_options(kafka))
    consumer = KafkaConsumer(kafka.costs_topic, group_id=kafka.group_id, **consumer_options(kafka))
    while True:
        records = list(chain.from_iterable(consumer.poll(1000).values()))
        if not records:
            continue
        requests = [orjson.loads(record.value) for record in records]
        outcomes = hot.outcomes(np.array([request[field] for request in requests]))
        for record, request, outcome in zip(records, requests, outcomes, strict=True):
            x = hot.highs.getSolution().col_value
            answer = {
                "id": request["id"],
                "status": hot.highs.modelStatusToString(outcome),
                "objective": hot.highs.getObjectiveValue(),
                "x": [x[column] for column in wanted] if wanted else x,
            }
            producer.send(kafka.solutions_topic, orjson.dumps(answer), record.key)
        producer.flush()
        consumer.commit()


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
