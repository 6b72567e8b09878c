"""The baseline: the worker that one would write without streamsketch, from kafka-python, orjson and hot-started HiGHS.

It reads one JSON cost a message. It is given the worker's client settings and outputs, and proves nothing.
"""

import sys
from itertools import chain
from pathlib import Path

import highspy
import numpy as np
import orjson
from kafka import KafkaConsumer, KafkaProducer

from streamsketch.config.loading import load_config
from streamsketch.transport.kafka.options import consumer_options, producer_options


def main(config_path: Path, simplex_strategy: int) -> None:
    config = load_config(config_path, {})
    kafka = config.kafka
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("simplex_strategy", simplex_strategy)
    highs.readModel(str(config.model.path))
    columns = np.arange(highs.getNumCol(), dtype=np.int32)
    wanted = [highs.getColByName(name)[1] for name in config.outputs.columns or ()]
    producer = KafkaProducer(**producer_options(kafka))
    consumer = KafkaConsumer(kafka.costs_topic, group_id=kafka.group_id, **consumer_options(kafka))
    while True:
        batches = consumer.poll(1000)
        for record in chain.from_iterable(batches.values()):
            request = orjson.loads(record.value)
            highs.changeColsCost(len(columns), columns, np.array(request["costs"]))
            highs.run()
            x = highs.getSolution().col_value
            answer = {
                "id": request["id"],
                "status": highs.modelStatusToString(highs.getModelStatus()),
                "objective": highs.getObjectiveValue(),
                "x": [x[column] for column in wanted] if wanted else x,
            }
            producer.send(kafka.solutions_topic, orjson.dumps(answer), record.key)
        if batches:
            producer.flush()
            consumer.commit()


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
