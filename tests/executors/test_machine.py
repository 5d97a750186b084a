import os
import subprocess
import sys
import uuid
from pathlib import Path

import pytest

from executors.machine import cpu_quotas

V1 = "33 32 0:30 {root} {point} rw,relatime shared:9 - cgroup cgroup rw,cpu,cpuacct"
V2 = "42 32 0:39 {root} {point} rw,relatime - cgroup2 cgroup2 rw"


@pytest.mark.parametrize(
    ("mount", "root", "group", "limits", "expected"),
    [
        (V1, "/", "3:cpuset:/x\n2:cpu,cpuacct:/job/step", {"job": 250, "job/step": -1}, [2.5]),
        (V1, "/docker/a", "2:cpu,cpuacct:/docker/a/in", {".": 50, "in": 400}, [4, 0.5]),
        (V1, "/", "2:cpu,cpuacct:/", {".": -1, "others": 100}, []),
        (V2, "/", "0::/job/step", {"job": 300, "job/step": "max"}, [3]),
        (V2, "/", "0::/", {".": 200}, [2]),
    ],
)
def test_quotas_are_found_at_every_level(mount, root, group, limits, expected, tmp_path):
    for name, quota in limits.items():
        (folder := tmp_path / "groups" / name).mkdir(parents=True, exist_ok=True)
        files = {"cpu.cfs_quota_us": quota, "cpu.cfs_period_us": 100}
        for file, text in (files if mount == V1 else {"cpu.max": f"{quota} 100"}).items():
            (folder / file).write_text(f"{text}\n")
    (tmp_path / "cgroup").write_text(group)
    (tmp_path / "mountinfo").write_text(mount.format(root=root, point=tmp_path / "groups"))
    assert list(cpu_quotas(tmp_path)) == expected


def test_the_kernels_own_quota_on_an_outer_cgroup_is_obeyed():
    groups = (line.split(":") for line in Path("/proc/self/cgroup").read_text().splitlines())
    ours = next((path for _, names, path in groups if "cpu" in names.split(",")), None)
    if ours is None or not os.access(top := f"/sys/fs/cgroup/cpu{ours}", os.W_OK):
        pytest.skip("it needs a cgroup v1 that we may add to")
    inner = Path(top, f"coup-test-{uuid.uuid4().hex}", "inner")
    inner.mkdir(parents=True)
    try:
        (inner.parent / "cpu.cfs_quota_us").write_text((inner / "cpu.cfs_period_us").read_text())
        script = (
            f"import pathlib; pathlib.Path('{inner}/cgroup.procs').write_text('0')\n"
            "from executors.machine import *; print(usable_cores(), min(cpu_quotas()))"
        )
        assert subprocess.check_output([sys.executable, "-c", script], text=True) == "1 1.0\n"
    finally:
        inner.rmdir()
        inner.parent.rmdir()
