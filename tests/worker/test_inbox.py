import pytest

from streamsketch.worker import inbox as inbox_module
from streamsketch.worker.clients import open_consumer
from streamsketch.worker.config import KafkaSection
from streamsketch.worker.inbox import Inbox
from streamsketch.worker.metrics import Metrics
from streamsketch.worker.topics import TopicWatch
from streamsketch.worker.trouble import KafkaTrouble
from tests.worker.farm import Record


@pytest.fixture
def inbox(own_rig):
    """It has not joined its group, so it has no partitions."""
    options = {"bootstrap_servers": own_rig.broker.address, "group_id": "farm", "enable_auto_commit": False}
    rig = own_rig.create_topics()
    kafka = KafkaSection(costs_topic=rig.costs, solutions_topic=rig.solutions, dead_letter_topic=rig.dead)
    with TopicWatch(rig.admin, kafka, lambda: None) as watch, open_consumer(options) as consumer:
        yield Inbox(consumer, rig.costs, watch, {}, Metrics())


def test_putting_back_records_of_a_lost_partition_leads_to_a_reconnection_and_no_crash(inbox):
    with pytest.raises(KafkaTrouble, match="Unassigned partition"):
        inbox.put_back([Record()])


def test_a_join_that_takes_long_is_logged(inbox, monkeypatch, caplog):
    monkeypatch.setattr(inbox_module, "JOIN_POLL_MS", 1)
    inbox.poll()
    assert "Still joining" not in caplog.text
    monkeypatch.setattr(inbox_module, "SLOW_JOIN_SECONDS", 0)
    inbox.poll()
    assert "Still joining" in caplog.text
