import pytest

from coup import InputError, Status
from coup.records import Configuration, Request, Trial
from executors.local import LocalExecutor
from executors.targets.templates import ParameterFormat
from executors.targets.wrappers import AclibWrapper, IraceRunner
from experiments.readers.spaces import parse_space
from tests.support.processes import run_one, trial

TRIAL = Trial(
    Request(4, 9, 1.234), Configuration("c", {"a": "x y", "n": 3, "f": ""}), "", 77, "--time 1"
)
LINE = "echo 'Result of this algorithm run: "


def test_an_irace_runner_is_called_as_irace_calls_it():
    space = parse_space('a "--" c ("x y")\nn "-n  " i (1, 5)\nf "" c ("", "-p -q")\n', "file")
    written = ParameterFormat(own={name: p.format for name, p in space.parameters.items()})
    runner = IraceRunner(
        template="./run", format=written, bound_digits=1, instance_ids={("", "--time 1"): "12"}
    )
    assert runner.words(TRIAL, "i 1") == [
        *("./run", "5", "12", "77", "i 1", "--time", "1", "1.3", "--x", "y", "-n", "3")
    ]
    assert "2" not in IraceRunner(template="./run", passes_bound=False).words(TRIAL, "i")
    assert runner.words(trial(f="-p -q"), "i")[-2:] == ["-p", "-q"]


def test_an_aclib_wrapper_is_called_in_either_form():
    parameters = ["-a", "x y", "-n", "3", "-f", ""]
    assert AclibWrapper(template="py w.py", deterministic=True).words(TRIAL, "i") == [
        *("py", "w.py", "i", "--time 1", "2", "2147483647", "-1", *parameters)
    ]
    assert AclibWrapper(template="w", named_arguments=True).words(TRIAL, "i") == [
        *("w", "--instance", "i", "--cutoff", "2", "--seed", "77", "--config", *parameters)
    ]


def outcomes(kind, scripts, **options):
    """The wrapper is `sh`, and each instance is a script for it."""
    template = ["sh", "-c", 'eval "$4"' if kind is IraceRunner else 'eval "$1"', "sh"]
    with LocalExecutor(kind(template=template, reports_answers=True, **options), 1) as executor:
        return [run_one(executor, trial(cap=0.3, instance=script)) for script in scripts]


def test_what_an_irace_runner_prints():
    expected = {
        "echo 0.01": Status.SOLVED,
        "printf ' 0.01\\n\\t1e-2\\n'": Status.SOLVED,
        "echo 10 1": Status.CAPPED,
        "while :; do :; done": Status.CAPPED,
        "echo Inf": Status.CRASHED,
        "echo warning >&2; echo 0.01": Status.CRASHED,
        "echo 0.01; exit 1": Status.CRASHED,
    }
    assert [result.status for result in outcomes(IraceRunner, expected)] == list(expected.values())


def test_what_an_aclib_wrapper_prints():
    expected = {
        f"echo noise; {LINE}SAT, 0.01, 0, 0, 1'; exit 10": (Status.SOLVED, "SAT"),
        "echo 'Final Result for ParamILS: UNSATISFIABLE, 0.01, None, 0, 1, a, b'": (
            Status.SOLVED,
            "UNSAT",
        ),
        LINE + '{"status": "SUCCESS", "cost": 0.1, "runtime": 0.1}\'': (Status.SOLVED, None),
        f"{LINE}TIMEOUT, 1, 0, 0, 1'": (Status.CAPPED, None),
        f"{LINE}TIMEOUT, 1, 0, 0, 1, memory limit was exceeded'": (Status.MEMOUT, None),
        f"{LINE}RUNNING, 0.01, 0, 0, 1'": (Status.CRASHED, None),
        f"{LINE}SAT, -1, 0, 0, 1'": (Status.CRASHED, None),
        f"{LINE}SAT, 0.01, 0, 0, 1'; kill -SEGV $$": (Status.CRASHED, None),
        "echo nothing": (Status.CRASHED, None),
    }
    assert [(r.status, r.answer) for r in outcomes(AclibWrapper, expected)] == list(
        expected.values()
    )
    with pytest.raises(InputError, match="abort"):
        outcomes(AclibWrapper, [f"{LINE}ABORT, 0, 0, 0, 1'"])


def test_our_clock_counts_unless_the_wrappers_is_chosen():
    scripts = [f"{LINE}SAT, 0.25, 0, 0, 1'", f"{LINE}SAT, 0.9, 0, 0, 1'"]
    assert all(result.seconds < 0.1 for result in outcomes(AclibWrapper, scripts))
    within, beyond = outcomes(AclibWrapper, scripts, trusts_clock=True)
    assert (within.seconds, within.cpu_seconds < 0.1, beyond.status) == (0.25, True, Status.CAPPED)
    assert beyond.seconds != 0.9  # which would pass for the work of the wall-clock backstop
