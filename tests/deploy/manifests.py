"""Built manifests, and what a kubelet would make of their pod."""

import base64
import os
import shutil

import yaml

from streamsketch.config.loading import load_config
from tests.deploy.tools import DEPLOY, program, run

KUBERNETES = DEPLOY / "kubernetes"


class Manifests:
    def __init__(self, folder):
        self.text = run(program("kubectl"), "kustomize", folder)
        self.objects = list(yaml.safe_load_all(self.text))
        self.workload = self.one("Deployment", "StatefulSet")
        self.pod = self.workload["spec"]["template"]["spec"]
        [self.container] = self.pod["containers"]

    @classmethod
    def of_overlay(cls, folder, text, files):
        """A user's own overlay, as deploy/kubernetes/overlays/mine in a copy of deploy/."""
        overlay = shutil.copytree(DEPLOY, folder / "deploy") / "kubernetes/overlays/mine"
        overlay.mkdir()
        for name, content in (files | {"kustomization.yaml": text.encode()}).items():
            (overlay / name).write_bytes(content)
        return cls(overlay)

    def one(self, *kinds, name=None):
        [found] = (each for each in self.objects if each["kind"] in kinds and name in (None, each["metadata"]["name"]))
        return found

    def files(self, config_map):
        found = self.one("ConfigMap", name=config_map)
        binary = {name: base64.b64decode(text) for name, text in found.get("binaryData", {}).items()}
        return binary | {name: text.encode() for name, text in found.get("data", {}).items()}

    def environment(self):
        maps = (self.one("ConfigMap", name=each["configMapRef"]["name"]) for each in self.container["envFrom"])
        variables = {name: value for each in maps for name, value in each["data"].items()}
        return variables | {each["name"]: each["value"] for each in self.container.get("env", [])}

    def config(self, folder):
        """What the worker makes of its arguments, files and environment."""
        [volume] = (each for each in self.pod["volumes"] if each["name"] == "config")
        (folder / "config.yaml").write_bytes(self.files(volume["configMap"]["name"])["config.yaml"])
        return load_config(folder / "config.yaml", self.environment())

    def mounts(self, folder, secrets):
        """Makes a folder for each volume. `secrets` holds the files of each Secret that exists."""
        claims = [claim["metadata"] for claim in self.workload["spec"].get("volumeClaimTemplates", [])]
        for volume in self.pod["volumes"] + claims:
            self._fill(folder / volume["name"], volume, secrets)
        mounts = self.container["volumeMounts"]
        return [(folder / each["name"], each["mountPath"], each.get("readOnly", False)) for each in mounts]

    def _fill(self, folder, volume, secrets):
        files, mode = {}, 0o644
        if "configMap" in volume:
            files = self.files(volume["configMap"]["name"])
        if secret := volume.get("secret"):
            assert secret["optional"] or secret["secretName"] in secrets
            files, mode = secrets.get(secret["secretName"], {}), secret["defaultMode"]
        folder.mkdir(parents=True)
        os.chown(folder, 0, self.pod["securityContext"]["fsGroup"])
        folder.chmod(0o2770)
        for name, content in files.items():
            (folder / name).write_bytes(content)
            (folder / name).chmod(mode)
