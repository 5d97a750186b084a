"""The manual's commands are run as written, but on a small budget and without Ray or MLflow."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from experiments.settings import Settings, keys
from tests.support.commands import call, result, rows
from tests.support.paths import ROOT, needs

PAGES = sorted(ROOT.glob("docs/*.md"))
SMALL = ["executor=local", "tracking=none", "stop.runs=30"]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def follow(page):
    shutil.copytree(ROOT / "examples", "examples", ignore=shutil.ignore_patterns("cnf"))
    for line in "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines():
        python, flag, module, *arguments = shlex.split(line, comments=True)
        assert (python, flag) == ("python", "-m")
        extra = SMALL if module in ("experiments.run", "experiments.check") else []
        ended = call(*arguments, *extra, module=module)
        assert ended.code == 0, f"{line}\n{ended.err}"


@needs("minisat", "cadical")
@pytest.mark.parametrize(("page", "count"), [("own-solver.md", 2), ("switching.md", 4)])
def test_a_walk_through_tunes_real_solvers(page, count, here):
    follow(page)
    folders = [path.parent for path in Path("outputs").glob("*/result.json")]
    assert len(folders) == count
    for folder in folders:
        assert {"solved"} <= {run["status"] for run in rows(folder)} <= {"solved", "capped"}
        assert result(folder)["incumbent"]["parameters"]


@needs("minisat", "Rscript")
def test_the_irace_example_runs_unchanged_under_irace(here):
    if subprocess.run(
        ["Rscript", "-e", "library(irace)"], check=False, capture_output=True
    ).returncode:
        pytest.skip("r-cran-irace is not installed")
    shutil.copytree(ROOT / "examples", "examples", ignore=shutil.ignore_patterns("cnf"))
    call("examples/cnf", 20, module="experiments.scenarios.formulas")
    script = "irace::irace.cmdline(c('--scenario', 'scenario.txt'))"
    printed = subprocess.check_output(["Rscript", "-e", script], cwd="examples/irace", text=True)
    assert re.search(r"Best configurations as commandlines.*\n\d+ +minisat -var-decay=", printed)


def test_the_python_page_runs(here):
    code = "\n".join(blocks("python.md", "python"))
    names = {}
    exec(code.replace("stop={", 'executor="local", tracking="none", stop={"runs": 40, '), names)
    assert names["result"].certificate.incumbent is not None
    assert names["study"].certificate.epsilon <= 0.1


def test_every_key_is_in_the_manual():
    text = (ROOT / "docs" / "settings.md").read_text()
    assert [
        key for key, _ in keys(Settings()) if f"`{key.removesuffix('.name')}`" not in text
    ] == []


@pytest.mark.parametrize("page", [ROOT / "README.md", *PAGES], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\(([^)]+)\)", page.read_text()):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
