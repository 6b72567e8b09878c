import json
import signal
import sys

from click.testing import CliRunner

from streamsketch.cli.main import main
from streamsketch.cli.showcase.processes import free_port
from tests.worker.farm import FARM_LP
from tests.worker.process import WorkerProcess

NEVER_FINISH_COMPILING = """
import time
from threadpoolctl import threadpool_info
from streamsketch.cli.main import main
from streamsketch.solver import Solver
def compile_for_ever():
    print("threads:", {pool["num_threads"] for pool in threadpool_info()}, flush=True)
    time.sleep(300)
Solver.compile = compile_for_ever
main()
"""


def write_config(folder, **sections):
    kafka = {"bootstrap_servers": f"127.0.0.1:{free_port()}"}
    path = folder / "config.yaml"
    path.write_text(json.dumps({"model": {"path": "farm.lp"}, "kafka": kafka, "metrics": {"port": 0}} | sections))
    return path


def test_a_bad_config_is_one_line_that_names_the_key(tmp_path):
    result = CliRunner().invoke(main, ["run", "--config", str(write_config(tmp_path, solver={"rank": 3}))])
    assert (result.exit_code, result.output.count("\n")) == (1, 1)
    assert "unknown key solver.rank; did you mean 'max_rank'?" in result.output


def test_a_missing_model_is_an_error_in_the_logs_own_format(tmp_path):
    environment = {"STREAMSKETCH_CONFIG": str(write_config(tmp_path)), "STREAMSKETCH_LOGGING__FORMAT": "json"}
    with WorkerProcess(["run"], tmp_path / "log", environment) as worker:
        assert worker.wait_exit() == 1
    last = json.loads(worker.log.splitlines()[-1])
    assert last["level"] == "error"
    assert str(tmp_path / "farm.lp") in last["message"]


def test_while_compiling_it_is_alive_but_not_ready_and_stops_at_once(tmp_path):
    (tmp_path / "farm.lp").write_text(FARM_LP)
    arguments = ["run", "--config", write_config(tmp_path, model={"path": "farm.lp", "sense": "min"})]
    with WorkerProcess(arguments, tmp_path / "log", program=[sys.executable, "-c", NEVER_FINISH_COMPILING]) as worker:
        assert worker.wait_for_log("threads: (.*)\n")[1] == "{1}"
        assert (worker.get("/healthz"), worker.get("/readyz")) == ((200, "ok"), (503, "compiling"))
        assert "sense minimize (as asked)" in worker.log
        worker.process.send_signal(signal.SIGINT)
        assert worker.wait_exit() == 0  # had it waited for the compilation, its deadline would have given 1
