from streamsketch.worker.model_watch import watch_model_files
from streamsketch.worker.telemetry.metrics import Metrics
from tests.worker.farm import read_metric


def test_only_another_content_is_a_change(clock, tmp_path, caplog):
    path, metrics = tmp_path / "plan.lp", Metrics()
    path.write_text("one")
    watch_model_files([path, tmp_path / "absent"], metrics, clock)

    def after(content):
        path.unlink(missing_ok=True)
        if content:
            path.write_text(content)
        clock.sleep(60)
        return read_metric(metrics, "model_file_changed"), caplog.text.count(f"The model file {path} has changed")

    assert [after(content) for content in ("one", "another", "one", None)] == [(0, 0), (1, 1), (0, 1), (1, 2)]
