import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support import paths

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

os.environ.update(
    MLFLOW_DISABLE_TELEMETRY="true", MLFLOW_MODEL_CATALOG_URI="", OPENBLAS_NUM_THREADS="1"
)
os.environ["PYTHONPATH"] = str(paths.ROOT)
os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
for variable in ("MLFLOW_TRACKING_URI", "RAY_ADDRESS"):
    os.environ.pop(variable, None)


SYSTEM = {"test_docs", "test_install", "test_peers"}
ON_MLFLOW = ("test_tracking", "test_closing")
SLOW = SYSTEM | {"test_benchmarks", "test_command_line", "test_reference_runs"}


def on_a_cluster(item):
    return item.path.name.startswith("test_cluster")


def starts_ray(item):
    parameters = item.callspec.params if hasattr(item, "callspec") else {}
    on_ray = "ray" in (parameters.get("executor"), parameters.get("make"))
    return on_ray or "cluster" in item.fixturenames or on_a_cluster(item)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Marks the system tests. Two Rays never run at once; a file's other tests share a process.

    Slow files go first, so that no process is left to finish one alone.
    """
    items.sort(key=lambda item: not (on_a_cluster(item) or item.path.stem in SLOW))
    for item in items:
        name = item.path.stem
        item.add_marker(pytest.mark.xdist_group("ray" if starts_ray(item) else name))
        if starts_ray(item) or name in SYSTEM:
            item.add_marker(pytest.mark.system)
        if starts_ray(item) or name.startswith(ON_MLFLOW):
            item.add_marker(pytest.mark.floors)


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as a failure")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"skipped: {report.longrepr[2]}"
    return report


@pytest.fixture
def data():
    if not paths.DATA.is_dir():
        pytest.skip("../shared/data is absent")
    return paths.DATA


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def table(here):
    """Keys for a small table on which `fast` is clearly the best."""
    (here / "times.csv").write_text(
        "configuration,a,b,c,d\nfast,1,2,1.5,30\nmiddling,9,12,3,inf\nslow,40,inf,25,inf\n"
    )
    return [
        *("scenario=table", "scenario.path=times.csv", "utility.scale=10"),
        *("executor=simulated", "tracking=none"),
    ]
