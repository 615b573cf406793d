"""Runs the containers that a Compose file or Kubernetes manifests describe, with buildah.

Commands, variables and mounts are taken as written. All containers share the caller's network,
where the server's name must lead to loopback. Volumes are folders in the working folder.
"""

import os
import pathlib
import subprocess
import sys
import time

import yaml


class Container:
    def __init__(self, mounts, variables):
        self.name = subprocess.check_output(
            ["buildah", "from", "--pull-never", "localhost/cachereplay"], text=True
        ).strip()
        self.options = [f"--volume={mount}" for mount in mounts]
        self.options += [f"--env={name}={value}" for name, value in variables.items()]

    def start(self, command, *options):
        return subprocess.Popen(
            ["buildah", "run", *self.options, *options, self.name, "--", *command]
        )

    def wait_until_passes(self, command):
        deadline = time.monotonic() + 120
        while self.start(command).wait() != 0:
            assert time.monotonic() < deadline, f"{command} keeps failing"
            time.sleep(0.5)


def volume(name):
    folder = pathlib.Path(name).absolute()
    if not folder.exists():
        folder.mkdir()
        os.chown(folder, 10001, 10001)
    return folder


def run_compose(project):
    def container(service):
        mounts = [
            f"{volume(source)}:{target}"
            for source, target in (mount.split(":", 1) for mount in service["volumes"])
        ]
        return Container(mounts, service["environment"])

    server, job = project["services"]["server"], project["services"]["nightly"]
    serving, client = container(server), container(job)
    serving.start(["cachereplay", *server["command"]])
    client.wait_until_passes(["cachereplay", "health", "--server", "127.0.0.1:50071"])
    assert client.start(["cachereplay", *job["command"]]).wait() == 0
    assert client.start(["cachereplay", *job["command"]], "--env=CACHEREPLAY_TOKEN=").wait() != 0


class Cluster:
    def __init__(self, objects):
        self.objects = {(item["kind"], item["metadata"]["name"]): item for item in objects}

    def folder_of(self, source):
        if "persistentVolumeClaim" in source:
            return volume(source["persistentVolumeClaim"]["claimName"].removeprefix("cachereplay-"))
        folder = volume(f"volume-{time.monotonic_ns()}")
        if "configMap" in source:
            config = self.objects["ConfigMap", source["configMap"]["name"]]
            for name, text in config["data"].items():
                (folder / name).write_text(text)
        if "secret" in source:
            secret = pathlib.Path("secrets", source["secret"]["secretName"])
            every_key = [{"key": file.name, "path": file.name} for file in secret.iterdir()]
            for item in source["secret"].get("items", every_key):
                (folder / item["path"]).write_bytes((secret / item["key"]).read_bytes())
        return folder

    def pod(self, workload, **variables):
        """Starts the workload's one container, and returns it with its process."""
        pod = workload["template"]["spec"]
        [spec] = pod["containers"]
        assert pod["securityContext"]["runAsNonRoot"] and spec["resources"]["limits"]["memory"]
        sources = {source["name"]: source for source in pod["volumes"]}
        for claim in workload.get("volumeClaimTemplates", []):
            sources[claim["metadata"]["name"]] = {}
        mounts = [
            f"{self.folder_of(sources[mount['name']])}:{mount['mountPath']}"
            + (":ro" if mount.get("readOnly") else "")
            for mount in spec["volumeMounts"]
        ]
        container = Container(mounts, variables)
        return container, container.start(["cachereplay", *spec["args"]])


def run_kubernetes(objects):
    cluster = Cluster(objects)
    server = cluster.objects["StatefulSet", "cachereplay"]["spec"]
    container, _ = cluster.pod(server)
    [spec] = server["template"]["spec"]["containers"]
    for probe in ("startupProbe", "readinessProbe", "livenessProbe"):
        container.wait_until_passes(spec[probe]["exec"]["command"])

    nightly = cluster.objects["CronJob", "cachereplay-nightly"]["spec"]["jobTemplate"]["spec"]
    assert cluster.pod(nightly)[1].wait() == 0

    log = next(pathlib.Path("logs").iterdir())
    for name in ("sweep-a", "sweep-b"):
        upload = container.start(
            [
                "cachereplay",
                "upload",
                f"/{log}",
                "--name",
                name,
                "--server=localhost:50071",
                "--tls-ca=/secrets/ca.crt",
                "--token-file=/secrets/token",
            ],
            f"--volume={volume('logs')}:/logs",
        )
        assert upload.wait() == 0
    _, collector = cluster.pod(cluster.objects["Job", "cachereplay-collect"]["spec"])
    sweep = cluster.objects["Job", "cachereplay-sweep"]["spec"]
    for index in range(sweep["completions"]):
        assert cluster.pod(sweep, JOB_COMPLETION_INDEX=index)[1].wait() == 0
    assert collector.wait(120) == 0


if __name__ == "__main__":
    documents = list(yaml.safe_load_all(pathlib.Path(sys.argv[1]).read_text()))
    if "services" in documents[0]:
        run_compose(documents[0])
    else:
        run_kubernetes(documents)
