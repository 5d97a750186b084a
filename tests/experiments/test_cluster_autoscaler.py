"""Ray's own autoscaler, with the provider that starts its nodes on this machine.

`ray.cluster_utils.AutoscalingCluster` starts the same, but first ends every Ray on the machine.
"""

import json
import signal
from pathlib import Path

import pytest

from tests.support.cluster import free_port
from tests.support.nodes import Nodes
from tests.support.processes import eventually
from tests.support.watched import PATIENCE, Watched, endless_scenario

HEAD = "fffffffffffffffffffffffffffffffffffffffffffffffffff00000"  # as the provider names it
WORKER = {"resources": {"CPU": 1, "object_store_memory": 10**8}, "min_workers": 0, "max_workers": 3}
CONFIG = {
    "cluster_name": "test",
    "max_workers": 3,
    "idle_timeout_minutes": 0.1,
    "provider": {
        "type": "external",  # by its own name it reads a file that Ray's wheel lacks
        "module": "ray.autoscaler._private.fake_multi_node.node_provider.FakeMultiNodeProvider",
        "use_node_id_as_ip": True,
        "disable_node_updaters": True,
        "disable_launch_config_check": True,
        "launch_multiple": True,
        "head_node_id": HEAD,
    },
    "head_node_type": "ray.head.default",
    "available_node_types": {
        "ray.head.default": {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0},
        "worker": {"node_config": {}, **WORKER},
    },
    "auth": {},
    "docker": {},
    "file_mounts": {},
    "cluster_synced_files": [],
    **{
        f"{kind}_commands": [] for kind in ("initialization", "setup", "head_setup", "worker_setup")
    },
    **{f"{kind}_start_ray_commands": [] for kind in ("head", "worker")},
}


@pytest.fixture
def cluster(here):
    port = free_port()
    provider = CONFIG["provider"] | {"gcs_address": f"127.0.0.1:{port}"}
    (here / "autoscaler.json").write_text(json.dumps(CONFIG | {"provider": provider}))
    nodes = Nodes(
        f"--autoscaling-config={here / 'autoscaler.json'}",
        port=port,
        AUTOSCALER_UPDATE_INTERVAL_S="1",
        RAY_FAKE_CLUSTER="1",
        RAY_enable_autoscaler_v2="1",
        RAY_CLOUD_INSTANCE_ID=HEAD,
        RAY_OVERRIDE_NODE_ID_FOR_TESTING=HEAD,
    )
    yield nodes
    nodes.close()


def test_the_autoscaler_adds_the_workers_that_are_asked_for_and_takes_them_back(cluster):
    assert cluster.state()["cores"] == 0
    keys = endless_scenario(), f"executor.address={cluster.address}", "executor.workers=2"
    with Watched(*keys, env=cluster.environment) as run:
        run.says("Waiting for a node")
        run.more_runs()
        run.until(lambda: json.loads(Path("out/details.json").read_text())["workers"] == 2)
        assert cluster.state()["cores"] == 2
        assert run.ends(signal.SIGINT) == 0
    eventually(lambda: cluster.state() == {"cores": 0, "actors": []}, PATIENCE)
