"""The worker of the compose file, as it is with given variables."""

import os

from tests.deploy.tools import DEPLOY, read_yaml, run

FOLDER = DEPLOY / "compose"
SERVICES = read_yaml(FOLDER / "compose.yaml")["services"]


def worker_with(**variables):
    """Its environment, and the file here for each path that is bound in. Compose expands variables as a shell does."""

    def expand(text):
        return run("sh", "-c", f'printf %s "{text}"', env={"PATH": os.defpath} | variables)

    worker = SERVICES["worker"]
    environment = {name: expand(value) for name, value in worker["environment"].items()}
    binds = (volume for volume in worker["volumes"] if volume["type"] == "bind")
    return environment, {each["target"]: (FOLDER / expand(each["source"])).resolve(strict=True) for each in binds}
