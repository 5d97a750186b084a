"""The product runs outside the checkout. Dependencies come from the tests' own environment."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support.commands import result
from tests.support.paths import ROOT, needs

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"]
WHERE = "import conf, coup, executors, experiments as e; print(conf.__file__, coup.__file__, e.__file__)"


@needs("git")
@pytest.mark.parametrize(("source", "executor"), [("wheel", "ray"), ("git", "local")])
def test_an_installed_copy_tunes_highs(source, executor, tmp_path):
    copy, site, elsewhere = (tmp_path / name for name in ("copy", "site", "elsewhere"))
    for name in ("conf", "coup", "executors", "experiments"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, copy)
    if source == "wheel":
        subprocess.run([*PIP, "wheel", *OFFLINE, "-w", tmp_path, copy], check=True)
        (package,) = tmp_path.glob("*.whl")
    else:
        git = ["git", "-C", copy, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for words in (["init", "-q"], ["add", "."], ["commit", "-qm", "Copy"]):
            subprocess.run([*git, *words], check=True)
        package = f"git+file://{copy}"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, package], check=True)

    elsewhere.mkdir()
    options = {"cwd": elsewhere, "env": {**os.environ, "PYTHONPATH": str(site)}, "text": True}
    assert subprocess.check_output([sys.executable, "-c", WHERE], **options).count(str(site)) == 3
    (elsewhere / "conf.py").write_text("raise SystemExit('not ours')")
    keys = ["stop.runs=20", "tracking=none", "output_dir=out", f"executor={executor}"]
    printed = subprocess.check_output([sys.executable, "-m", "experiments.run", *keys], **options)
    assert "Certificate" in printed
    assert result(elsewhere / "out")["runs"] == 20
    printed = subprocess.check_output([site / "bin" / "coup", "report", "out"], **options)
    assert "report.html" in printed
