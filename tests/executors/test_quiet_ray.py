"""Ray's start is mocked here, so that a failure cannot make it contact anybody."""

import json
import os
import subprocess
import sys

import pytest

SCRIPT = """
import builtins, json, os, sys
from pathlib import Path
from executors.ray.cluster import connect

def init(**options):
    from ray._private import ray_constants
    seen = dict(os.environ, options=options, all_interfaces=ray_constants.ENABLE_RAY_CLUSTER)
    seen["skips_metadata"] = Path("~/ray_bootstrap_config.yaml").expanduser().exists()
    print(json.dumps(seen))

def import_with_init_mocked(name, *arguments, real=builtins.__import__, **options):
    if name != "ray":
        return real(name, *arguments, **options)
    builtins.__import__ = real
    import ray
    ray.init = init
    return ray

builtins.__import__ = import_with_init_mocked
if sys.argv[1] == "True":
    import ray
before = dict(os.environ)
with connect(None, 1) as cluster:
    assert cluster.environment == before
    assert os.environ["HOME"] == before["HOME"]
"""


@pytest.mark.parametrize("imported_before", [False, True])
def test_the_product_quiets_ray_by_itself(imported_before, tmp_path):
    plain = {k: v for k, v in os.environ.items() if not k.startswith("RAY_")}
    printed = subprocess.check_output(
        [sys.executable, "-c", SCRIPT, str(imported_before)], env={**plain, "HOME": str(tmp_path)}
    )
    seen = json.loads(printed)
    assert (seen["all_interfaces"], seen["skips_metadata"]) == (False, True)
    assert seen["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] == seen["RAY_USAGE_STATS_ENABLED"] == "0"
    assert seen["RAY_USAGE_STATS_REPORT_URL"] == "disabled://"
    assert seen["options"]["include_dashboard"] is False
    assert not (tmp_path / "ray_bootstrap_config.yaml").exists()
