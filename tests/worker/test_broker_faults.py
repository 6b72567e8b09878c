"""The broker absent, frozen, restarted or gone."""

from tests.transport.brokers import Noida, Tansu
from tests.worker.rig import Rig, freight_costs

IMPATIENT = {"timeout_seconds": 4, "consumer": {"bootstrap_timeout_ms": 2000}}


def test_absent_at_start_and_then_restarted_with_its_data_lost(tmp_path):
    broker = Tansu(tmp_path)
    with Rig(broker, tmp_path) as rig:
        worker = rig.start_worker(kafka={"consumer": {"bootstrap_timeout_ms": 1000}, "startup_seconds": 300})
        worker.wait_for_metric("kafka_errors_total", 1, operation="connect")
        open_files = worker.metric("process_open_fds")
        worker.wait_for_metric("kafka_errors_total", 4, operation="connect")
        # Each leaked attempt would hold three for good. An attempt under way, or a scrape, holds some for a moment.
        worker.wait_until(lambda: worker.metric("process_open_fds") < open_files + 6, "the sockets to be closed")
        assert worker.get("/healthz")[0] == 200
        assert worker.get("/readyz")[0] == 503
        assert f"cannot connect to Kafka at {broker.address}" in worker.log
        with broker:
            rig.create_topics().send_costs(freight_costs(50))
            rig.check_replies()
            rig.wait_for_commits()
            with worker.frozen():  # so that its consumer outlives the broker
                broker.kill()
                broker.start()
                rig.forget_messages()
                rig.create_topics().send_costs(freight_costs(80, seed=1))
            rig.check_replies()
            assert worker.metric("certificate_samples") == 130  # the same offsets, but not replays
            worker.wait_ready().stop()


def test_frozen_and_then_frozen_at_sigterm(own_rig):
    rig = own_rig.create_topics()
    worker = rig.start_worker(kafka=IMPATIENT, worker={"batch_size": 5})
    rig.send_costs(freight_costs(400))
    rig.wait_for_replies([(0, 0)])
    rig.broker.freeze()
    worker.wait_not_ready()
    worker.wait_for_metric("kafka_errors_total", 1, operation="connect")
    assert worker.get("/healthz")[0] == 200
    rig.broker.thaw()
    rig.check_replies()
    rig.wait_for_commits()
    assert worker.wait_ready().metric("certificate_samples") == 400
    rig.broker.freeze()
    worker.stop()
    assert (rig.folder / "state-a" / "latest.checkpoint").exists()


def test_restarted_with_its_data_in_mid_stream(tmp_path):
    with Noida(tmp_path) as broker, Rig(broker, tmp_path) as rig:
        rig.create_topics().send_costs(freight_costs(600))
        worker = rig.start_worker(worker={"batch_size": 2})
        rig.wait_for_replies([(0, 0)])
        broker.stop()
        worker.wait_not_ready()
        broker.start()
        rig.send_costs(freight_costs(50, seed=1))
        rig.check_replies()
        assert worker.metric("certificate_samples") == 650
        broker.kill()
        worker.stop()
