import numpy as np
import pytest

from streamsketch.config import KafkaSection
from streamsketch.messages.records import Outgoing
from streamsketch.transport.broker import TopicPartition
from streamsketch.transport.kafka import KafkaBroker
from tests.transport.kafka.test_security import require_tls
from tests.transport.proxy import proxied_rig
from tests.waiting import wait_for


@pytest.mark.parametrize("is_encrypted", [False, True])
def test_responses_of_any_size_arrive_whole(tmp_path, is_encrypted):
    sizes = [10, *range(65_300, 65_540, 20), 16_384, 81_920, 900_000]
    with proxied_rig(tmp_path) as (rig, proxy):
        rig.create_topics()
        tls = require_tls(proxy, tmp_path) if is_encrypted else {}
        broker = KafkaBroker(KafkaSection(bootstrap_servers=rig.broker.address, tls=tls))
        with broker.producer() as producer, broker.consumer() as consumer:
            consumer.assign([TopicPartition(rig.costs, 0)])
            records = []
            values = list(map(np.random.default_rng(0).bytes, sizes))
            for count, value in enumerate(values, 1):
                producer.deliver([Outgoing(rig.costs, value, None, [])])
                wait_for(lambda: records.extend(consumer.poll(1)) or len(records) == count, "the record")  # noqa: B023
    assert [record.value for record in records] == values
