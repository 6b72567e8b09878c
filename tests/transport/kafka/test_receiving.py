import io
import struct
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from kafka.protocol.consumer import FetchRequest, FetchResponse
from kafka.protocol.parser import KafkaProtocol

from streamsketch.config import KafkaSection
from streamsketch.messages.records import Outgoing
from streamsketch.transport.broker import TopicPartition
from streamsketch.transport.kafka import KafkaBroker
from streamsketch.transport.kafka.receiving import receive
from tests.transport.brokers import PATIENT
from tests.transport.kafka.test_security import require_tls
from tests.transport.proxy import proxied_rig
from tests.waiting import wait_for


@pytest.mark.parametrize("is_encrypted", [False, True])
def test_responses_of_any_size_arrive_whole(tmp_path, is_encrypted):
    sizes = [10, *range(65_300, 65_540, 20), 16_384, 81_920, 900_000]
    with proxied_rig(tmp_path) as (rig, proxy):
        rig.create_topics()
        tls = require_tls(proxy, tmp_path) if is_encrypted else {}
        broker = KafkaBroker(KafkaSection(bootstrap_servers=rig.broker.address, tls=tls, **PATIENT))
        with broker.producer() as producer, broker.consumer() as consumer:
            consumer.assign([TopicPartition(rig.costs, 0)])
            records = []
            values = list(map(np.random.default_rng(0).bytes, sizes))
            for count, value in enumerate(values, 1):
                producer.deliver([Outgoing(rig.costs, value, None, [])])
                wait_for(lambda: records.extend(consumer.poll(1)) or len(records) == count, "the record")  # noqa: B023
    assert [record.value for record in records] == values


def test_a_large_response_is_received_at_once_and_not_copied_for_the_decoder():
    records = np.random.default_rng(0).bytes(4 << 20)
    Topic = FetchResponse.FetchableTopicResponse
    topic = Topic(topic="costs", partitions=[Topic.PartitionData(partition_index=0, records=records)])
    parser = KafkaProtocol()
    correlation_id = parser.send_request(FetchRequest(version=4, topics=[]))
    body = struct.pack(">i", correlation_id) + bytes(FetchResponse(responses=[topic]).encode(version=4))
    wire = io.BytesIO(struct.pack(">i", len(body)) + body)
    sock = SimpleNamespace(recv=wire.read, recv_into=lambda view: wire.readinto(view[:1_000_000]))
    transport = SimpleNamespace(_protocol=SimpleNamespace(parser=parser), _sock=sock)
    tracemalloc.start()
    try:
        first, second = (parser.receive_bytes(receive(transport)[0]) for _ in range(2))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    [(_, response)] = second
    assert (first, bytes(response.responses[0].partitions[0].records) == records) == ([], True)
    assert peak < 2.5 * len(records)  # the frame, and the decoder's own copy of the records
