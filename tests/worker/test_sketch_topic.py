"""The sketch topic on a real broker, with the replicas in this process."""

from contextlib import ExitStack

from kafka import errors

from streamsketch.solver import Solver
from streamsketch.worker.client_options import consumer_options
from streamsketch.worker.clients import open_consumer
from streamsketch.worker.config import KafkaSection
from streamsketch.worker.metrics import Metrics
from streamsketch.worker.outbox import Outbox
from streamsketch.worker.sharing import Sharing
from streamsketch.worker.sketch_topic import SketchTopic, reader_options, topic_specification, warn_unless_compacted
from streamsketch.worker.topics import create_missing, describe
from tests.worker.brokers import Noida
from tests.worker.farm import BOX, flipping, read_metric
from tests.worker.proxy import proxied_rig
from tests.worker.rig import Rig
from tests.worker.waiting import wait_for


def replica(rig, stack, metrics=None):
    solver, metrics = Solver(BOX), metrics or Metrics()
    create_missing(rig.admin, {rig.sketch: topic_specification(BOX)})
    options = reader_options(consumer_options(KafkaSection(bootstrap_servers=rig.broker.address)))
    reader, description = stack.enter_context(open_consumer(options)), describe(rig.admin, {"": rig.sketch})[rig.sketch]
    return solver, SketchTopic(
        Sharing(solver, rig.sketch, metrics), reader, description, Outbox(rig.producer, 60), metrics
    )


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
        specification["configs"] |= {"segment.bytes": "100", "min.cleanable.dirty.ratio": "0"}  # compact soon
        create_missing(rig.create_topics().admin, {rig.sketch: specification})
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
            warn_unless_compacted(rig.admin, name)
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
