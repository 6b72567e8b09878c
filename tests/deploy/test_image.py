"""The Dockerfile's steps, and then the real worker in the result, as the manifests and the compose file start it."""

import fcntl
import gzip
import json
import os
import re
import ssl
import subprocess
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
import trustme

from streamsketch import read_model
from tests.deploy.compose import SERVICES, worker_with
from tests.deploy.constraints import require_pinned_versions
from tests.deploy.image import ContainerProcess, Image, build, instructions
from tests.deploy.manifests import KUBERNETES, Manifests
from tests.deploy.tools import DEPLOY, lacking, program, run
from tests.transport.brokers import Tansu
from tests.transport.proxy import proxied_rig
from tests.waiting import wait_for
from tests.worker.process import STREAMSKETCH, clean_environment
from tests.worker.rig import Rig, freight_costs

pytestmark = pytest.mark.timeout(600)

EXAMPLE = KUBERNETES / "base/example.lp"
EXAMPLE_COSTS = np.random.default_rng(0).uniform(0.1, 0.5, (20, 4))
MODEL_IN_IMAGE = "/etc/streamsketch/model/model"
INSPECT = """
import json, os, numba, scipy.linalg, streamsketch, threadpoolctl
threads = [numba.config.NUMBA_NUM_THREADS, *(pool["num_threads"] for pool in threadpoolctl.threadpool_info())]
package = streamsketch.__path__[0]
print(json.dumps([os.getuid(), package, os.access(package, os.W_OK), os.access(".", os.W_OK), threads]))
"""


@pytest.fixture(scope="module")
def built_image(tmp_path_factory):
    """Built once for all the test processes, and for one CPU target."""
    if os.geteuid() != 0:
        lacking("root, to start the image as another user")
    if subprocess.run([program("bwrap"), "--ro-bind", "/", "/", "--unshare-pid", "true"]).returncode:
        lacking("a system that lets bubblewrap make namespaces")
    require_pinned_versions()
    base = tmp_path_factory.getbasetemp()
    description = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "image.json"
    with description.open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not description.read_text():
            built = build(tmp_path_factory.mktemp("image"), CPU_TARGETS="x86-64-v3 aarch64")
            description.write_text(json.dumps(asdict(built), default=str))
    fields = json.loads(description.read_text())
    return Image(**fields | {"root": Path(fields["root"])})


@pytest.fixture
def image(built_image, tmp_path):
    return built_image.copy(tmp_path / "root")


def scratch_folder(folder):
    (folder / "tmp").mkdir()
    (folder / "tmp").chmod(0o1777)
    return folder / "tmp", "/tmp", False


def create_topics(rig, kafka):
    rig.costs, rig.solutions, rig.dead = kafka.costs_topic, kafka.solutions_topic, kafka.dead_letter_topic
    rig.create_topics()


def start_pod(image, manifests, rig, secrets):
    security = manifests.pod["securityContext"]
    assert image.user == "{runAsUser}:{runAsGroup}".format(**security)
    assert "command" not in manifests.container
    mounts = manifests.mounts(rig.folder / "volumes", secrets)
    arguments, environment = manifests.container["args"], manifests.environment()
    rig.workers.append(ContainerProcess(image, arguments, environment, mounts, rig.broker, rig.folder))
    return rig.workers[-1]


def probe(worker, manifests, kind):
    return worker.get(manifests.container[f"{kind}Probe"]["httpGet"]["path"])[0]


def test_the_dockerfile_has_two_stages_and_passes_hadolint():
    assert [keyword for keyword, _ in instructions()].count("FROM") == 2
    assert run(program("hadolint"), "--failure-threshold", "style", DEPLOY / "Dockerfile") == ""


def test_it_runs_unprivileged_with_a_read_only_package_and_one_thread_a_pool(image):
    """The root is writable here, so that it is the files' own permissions that count."""
    user, package, writes_package, writes_state, threads = json.loads(run(*image.sandbox({}), "python", "-c", INSPECT))
    assert user != 0
    assert package.startswith("/opt/streamsketch/")
    assert (writes_package, writes_state) == (False, True)
    assert len(threads) > 1
    assert set(threads) == {1}


def test_with_no_writable_folder_and_no_home_it_answers_without_compiling(image):
    solve = [*image.container({}, [(EXAMPLE, MODEL_IN_IMAGE, True)]), "solve", "--quiet", MODEL_IN_IMAGE]
    done = subprocess.run(solve, input="1,2,3,4", capture_output=True, text=True)
    assert done.stderr == ""
    assert json.loads(done.stdout)["status"] == "optimal"


def test_for_another_cpu_it_says_that_it_compiles_and_keeps_the_result(image, tmp_path):
    container = image.container({"NUMBA_CPU_FEATURES": ""}, [scratch_folder(tmp_path)])
    with subprocess.Popen([*container, "compile"], stderr=subprocess.PIPE, text=True) as process:
        try:
            assert "later starts use the cached result" in process.stderr.readline()
            wait_for(lambda: list(tmp_path.glob("tmp/kernels/*/*.nbc")), "the first compiled entry")
        finally:
            process.kill()


def test_the_base_pod_answers_its_probes_and_its_costs_without_compiling(image, tmp_path):
    manifests = Manifests(KUBERNETES / "base")
    with Tansu(tmp_path) as broker, Rig(broker, tmp_path, EXAMPLE) as rig:
        create_topics(rig, manifests.config(tmp_path).kafka)
        broker.freeze()
        worker = start_pod(image, manifests, rig, secrets={})
        worker.wait_until(lambda: probe(worker, manifests, "startup") == 200, "the startup probe")
        assert (probe(worker, manifests, "liveness"), probe(worker, manifests, "readiness")) == (200, 503)
        broker.thaw()
        worker.wait_until(lambda: probe(worker, manifests, "readiness") == 200, "the readiness probe")
        rig.send_costs(EXAMPLE_COSTS)
        rig.check_replies()
        worker.wait_for_metric("sketch_records_total", 2, outcome="published")
        worker.stop(manifests.pod["terminationGracePeriodSeconds"])
    assert {json.loads(line)["level"].lower() for line in worker.log.splitlines()} <= {"info", "warning"}
    assert "compiling the solver" not in worker.log


def test_a_pod_with_a_volume_a_secret_and_its_model_in_the_image_saves_a_checkpoint(image, tmp_path):
    config = re.sub(r"^  # ( *\w+:)", r"  \1", (KUBERNETES / "base/config.yaml").read_text(), flags=re.M)
    overlay = {
        "resources": ["../../base"],
        "components": ["../../components/persistent", "../../components/large-model"],
        "configMapGenerator": [{"name": "streamsketch-config", "behavior": "replace", "files": ["config.yaml"]}],
    }
    manifests = Manifests.of_overlay(tmp_path, json.dumps(overlay), {"config.yaml": config.encode()})
    authority = trustme.CA()
    secret = {"ca.pem": authority.cert_pem.bytes(), "password": b"correct horse"}
    with proxied_rig(tmp_path) as (rig, proxy):
        create_topics(rig, manifests.config(tmp_path).kafka)
        rig.send_costs(freight_costs(5))
        proxy.tls, proxy.passwords = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), {"streamsketch": "correct horse"}
        authority.issue_cert("127.0.0.1").configure_cert(proxy.tls)
        image.make_parents(MODEL_IN_IMAGE)
        image.path(MODEL_IN_IMAGE).write_bytes(gzip.compress(rig.model_path.read_bytes()))
        worker = start_pod(image, manifests, rig, {"streamsketch-kafka": secret})
        worker.wait_for_metric("latency_seconds_count", 5)
        worker.stop()
        proxy.tls = proxy.passwords = None
        rig.workers.clear()
        rig.check_replies()
    assert proxy.seen["SCRAM-SHA-512"]
    assert (tmp_path / "volumes/state/state/latest.checkpoint").exists()


def test_the_compose_worker_passes_its_health_check_saves_and_starts_again_with_parameters(image, tmp_path):
    service = SERVICES["worker"]
    [state] = (volume["target"] for volume in service["volumes"] if volume["type"] == "volume")
    run("cp", "--archive", image.path(state), tmp_path / "state")  # as Docker fills a new volume
    assert service["tmpfs"] == ["/tmp"]
    writable = [(tmp_path / "state", state, False), scratch_folder(tmp_path)]

    def start(broker, **variables):
        environment, files = worker_with(**variables)
        mounts = [*((source, target, True) for target, source in files.items()), *writable]
        return ContainerProcess(image, service.get("command"), environment, mounts, broker, tmp_path)

    with Tansu(tmp_path) as broker:
        with start(broker) as worker:
            worker.wait_ready()
            _, *check = (word.replace(":9108/", f":{worker.port}/") for word in service["healthcheck"]["test"])
            assert f"127.0.0.1:{worker.port}/" in check[-1]
            run(*image.sandbox({}), *check)
            np.savetxt(tmp_path / "costs.csv", EXAMPLE_COSTS, delimiter=",")
            sender = clean_environment(
                STREAMSKETCH_MODEL__PATH=str(EXAMPLE), STREAMSKETCH_KAFKA__BOOTSTRAP_SERVERS=broker.address
            )
            run(*STREAMSKETCH, "send", "costs.csv", cwd=tmp_path, env=sender)
            worker.wait_for_metric("answers_total", len(EXAMPLE_COSTS), status="optimal")
            worker.stop()
        assert (tmp_path / "state/state/latest.checkpoint").exists()
        (tmp_path / "feed.yaml").write_text('vary: ["rhs:protein"]')
        (tmp_path / "feed.yaml").chmod(0o644)
        with start(broker, PARAMETERS=str(tmp_path / "feed.yaml")) as worker:
            worker.wait_ready().stop()
    assert read_model(EXAMPLE, parameters=tmp_path / "feed.yaml").fingerprint in worker.log
