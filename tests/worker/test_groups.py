"""Worker processes in one consumer group of a real broker."""

from itertools import count

from tests.worker.rig import freight_costs


def wait_for_shares(*workers):
    def have_equal_shares():
        return all(worker.metric("assigned_partitions") == 4 / len(workers) for worker in workers)

    workers[0].wait_until(have_equal_shares, "equal shares of the partitions")


def test_rebalances_on_join_and_death(rig):
    rig.create_topics(partitions=4)
    seeds = count()

    def send_more():
        rig.send_costs(freight_costs(100, next(seeds)))

    first, second = rig.start_worker("a").wait_ready(), rig.start_worker("b")
    send_more()
    wait_for_shares(first, second)
    send_more()
    second.wait_for_metric("solves_total", 1)
    first.kill()
    send_more()
    wait_for_shares(second)
    rig.check_replies()
    rig.wait_for_commits()
    second.wait_until(lambda: second.metric("consumer_lag") == 0, "no lag")


def test_a_worker_stopped_while_it_joins_leaves_a_group_that_works(rig):
    rig.create_topics().send_costs(freight_costs(10))
    first = rig.start_worker(logging={"level": "debug"})
    first.wait_for_log(r"(?s)joining group.*joining group")  # the first request only fetches a member id
    first.stop()
    rig.start_worker()
    rig.check_replies()
