from streamsketch.client.reply_reader import Bookmark, ReplyReader
from streamsketch.config import KafkaSection
from streamsketch.transport.broker import TopicPartition
from tests.worker.simulation import SOLUTIONS


def test_a_partition_added_to_a_new_topic_is_read_from_its_start_even_if_the_old_topic_had_it(sim):
    def read_after_adding_a_partition_with(*values):
        sim.cluster.add_partitions(SOLUTIONS, 1)
        for value in values:
            sim.cluster.append(TopicPartition(SOLUTIONS, 1), value)
        reader.follow_changes()
        return [record.value for record in reader.poll(1)]

    with sim.broker.admin() as admin, sim.broker.consumer() as consumer:
        reader = ReplyReader(admin, consumer, KafkaSection(), Bookmark())
        assert read_after_adding_a_partition_with(b"old") == [b"old"]
        sim.cluster.delete_topic(SOLUTIONS)
        sim.cluster.create_topic(SOLUTIONS)
        reader.follow_changes()
        assert read_after_adding_a_partition_with(b"a", b"b") == [b"a", b"b"]
