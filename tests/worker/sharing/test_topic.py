"""The sketch topic on a real broker, with the replicas in this process."""

from contextlib import ExitStack

from kafka import errors

from streamsketch.config import KafkaSection
from streamsketch.solver import Solver
from streamsketch.transport.kafka import KafkaBroker
from streamsketch.transport.kafka.admin import KafkaAdmin
from streamsketch.transport.topics import create_missing
from streamsketch.worker.sharing import Sharing
from streamsketch.worker.sharing.topic import SketchTopic, topic_specification, warn_unless_compacted
from streamsketch.worker.telemetry.metrics import Metrics
from tests.transport.brokers import Noida
from tests.transport.proxy import proxied_rig
from tests.waiting import wait_for
from tests.worker.farm import BOX, flipping, read_metric
from tests.worker.rig import Rig


def replica(rig, stack, metrics=None):
    solver, metrics = Solver(BOX), metrics or Metrics()
    broker = KafkaBroker(KafkaSection(bootstrap_servers=rig.broker.address))
    admin, producer, reader = map(stack.enter_context, (broker.admin(), broker.producer(), broker.consumer()))
    create_missing(admin, {rig.sketch: topic_specification(BOX)})
    [topic] = admin.describe([rig.sketch]).values()
    return solver, SketchTopic(Sharing(solver, rig.sketch, metrics), reader, topic, producer.deliver, metrics)


def records_in(reader):
    [(partition, end)] = reader.end_offsets(reader.assignment()).items()
    reader.seek_to_beginning()
    records = []
    while reader.position(partition) < end:
        records += reader.poll(100).get(partition, [])
    return records


def test_only_the_last_generation_is_left_to_compact_and_to_learn(tmp_path, caplog):
    with Noida(tmp_path) as broker, Rig(broker, tmp_path) as rig, ExitStack() as stack:
        specification = topic_specification(BOX)
        specification.settings.update({"segment.bytes": "100", "min.cleanable.dirty.ratio": "0"})  # compact soon
        create_missing(KafkaAdmin(rig.create_topics().admin), {rig.sketch: specification})
        solver, topic = replica(rig, stack)
        for generation in 1, 2, 3:
            solver.start_generation(generation)
            solver.solve_many(flipping(generation, generation + 1))
            topic.publish()

        reader = rig.open_reader(rig.sketch)
        wait_for(lambda: records_in(reader)[0].offset > 0, lambda: "the broker to compact the topic")
        last_values = {record.key: record.value for record in records_in(reader)}
        assert [key.split(b"/")[3] for key, value in last_values.items() if value] == [b"3", b"3"]
        late, late_topic = replica(rig, stack)
        assert late_topic.warm_up(lambda: True)
        assert (late.generation, late.sketch.support.tolist()) == (3, [3, 4])

        for name in rig.sketch, rig.costs:
            warn_unless_compacted(KafkaAdmin(rig.admin), name)
    assert [name for name in (rig.sketch, rig.costs) if f"{name}' has cleanup.policy" in caplog.text] == [rig.costs]


def test_a_sketch_topic_that_refuses_writes_is_reported_and_stops_nothing(tmp_path, caplog):
    with proxied_rig(tmp_path) as (rig, proxy), ExitStack() as stack:
        metrics = Metrics()
        solver, topic = replica(rig.create_topics(), stack, metrics)
        proxy.produce_errors = {rig.sketch: errors.TopicAuthorizationFailedError}
        solver.solve_many(flipping(0, 1))
        topic.publish()
    assert read_metric(metrics, "sketch_records_total", outcome="unpublished") == 2
    assert f"cannot write to topic '{rig.sketch}'" in caplog.text
