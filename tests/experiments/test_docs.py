"""The manual's commands are run as written, but on a small budget and without Ray or MLflow."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from experiments.readers.spaces import load_space
from experiments.settings.schema import ScenarioSettings, Settings, keys
from tests.support.commands import call, result, rows, start
from tests.support.paths import ROOT, needs

PAGES = sorted(ROOT.glob("docs/*.md"))
LOCAL = ["executor=local", "tracking=none", "report=false"]
SMALL = [*LOCAL, "stop.runs=30"]
EXTRA = {
    **dict.fromkeys(("run", "check", "minimize", "multistart"), SMALL),
    "validate": ["--instances", "3"],
    "ablate": ["--instances", "2", "--steps", "1"],
    "portfolio": ["schedule.instances=8", "schedule.duel=3", "schedule.size=2"],
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def follow(page):
    ignore = shutil.ignore_patterns("cnf")
    shutil.copytree(ROOT / "examples", "examples", ignore=ignore, dirs_exist_ok=True)
    for line in "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words[0] == "coup":
            words[:1] = "python", "-m", "experiments"
            words += EXTRA.get(words[3], [])
        python, flag, module, *arguments = words
        assert (python, flag) == ("python", "-m")
        if arguments[0] == "solve":
            solved = start(*arguments, module=module)
            assert "Solved by" in solved.communicate()[0]
            assert solved.returncode in (10, 20)
            continue
        ended = call(*arguments, module=module)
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


def test_the_pages_about_a_result_run_one_after_another(here, monkeypatch):
    """`ablate` needs a winner, and after 30 runs the search may rightly still keep the default."""
    monkeypatch.setitem(EXTRA, "run", [*LOCAL, "stop.runs=250"])
    for page in ("report.md", "validation.md", "what-mattered.md", "what-if.md"):
        follow(page)
    report = Path("outputs/highs/report.html").read_text()
    assert "On unseen instances" in report
    assert "From the default to the incumbent" in report


@needs("minisat", "cadical")
@pytest.mark.parametrize(
    ("page", "made"),
    [
        ("utilities.md", "deadline.png"),
        ("search.md", "outputs/*_highs/result.json"),
        ("schedules.md", "state.json"),
        ("minimize.md", "outputs/*/solution.txt"),
        ("multistart.md", "outputs/*/solution.txt"),
        ("quality.md", "outputs/anytime/result.json"),
        ("maxisum.md", "outputs/*/result.json"),
    ],
)
def test_a_page_s_example_runs(page, made, here):
    follow(page)
    assert list(here.glob(made))


def test_the_other_examples_are_valid(here):
    exec("\n".join(blocks("pruning.md", "python")), {})
    names = {}
    exec(blocks("search.md", "python")[0], names)
    runs = [{"status": "solved", "seconds": 1, "parameters": {"a": 1}}]
    assert names["propose"](runs, 4) == [{"a": 1, "presolve": "off"}]
    Path("space.yaml").write_text(blocks("files.md", "yaml")[0])
    space = load_space(ScenarioSettings(space="space.yaml"), here)
    assert (len(space.parameters), space.default["simplify"]) == (5, "on")


def test_the_python_page_runs(here):
    code = "\n".join(blocks("python.md", "python"))
    names = {}
    exec(
        re.sub(r"stop=\{.*\}", 'executor="local", tracking="none", stop={"runs": 40}', code), names
    )
    assert names["result"].certificate.incumbent is not None
    assert names["tuned"].certificate.incumbent.parameters["rate"] > 0.01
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
