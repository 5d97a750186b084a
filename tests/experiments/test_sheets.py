"""No row or column of a sheet is dropped or made up in silence."""

import logging
import math
import shutil
from pathlib import Path

import pytest

from coup import InputError
from coup.records import Configuration, Request, Status, Trial
from executors.targets.table import CostTableTarget
from experiments.readers.answers import load_answers
from experiments.readers.configurations import load_configurations
from experiments.readers.tables import read_costs, read_table
from tests.support.commands import journalled, tune
from tests.support.paths import ROOT

FIXTURES = ROOT / "tests" / "fixtures"
TIMES = {"default": {"a.cnf": 5, "b.cnf": 6}, "fast": {"a.cnf": 1, "b.cnf": 2}}
WIDE = "configuration,a.cnf,b.cnf\ndefault,5,6\nfast,1,2\n"
LONG = (
    "configuration,instance,runtime\ndefault,a.cnf,5\ndefault,b.cnf,6\nfast,a.cnf,1\nfast,b.cnf,2\n"
)
VALUES = [{"restarts": "luby", "interval": "100"}, {"restarts": "geometric", "interval": "50"}]
NAMED = "configuration,restarts,interval\ndefault,luby,100\nfast,geometric,50\n"


@pytest.fixture
def said(monkeypatch, here):
    """What is logged, by level."""
    lines = {logging.INFO: [], logging.WARNING: []}
    for name, level in (("info", logging.INFO), ("warning", logging.WARNING)):
        monkeypatch.setattr(
            logging.Logger, name, lambda _, text, *parts, k=level: lines[k].append(text % parts)
        )
    return lines


def file(content, name="file.csv"):
    """One of the stored files, or a new one with this text."""
    if "\n" not in content:
        return FIXTURES / "sheets" / content
    Path(name).write_text(content)
    return Path(name)


def times(path):
    return {c: {i: t for i, (t,) in row.items()} for c, row in read_table(path).cells.items()}


def values(path):
    return [c.parameters for c in load_configurations(path, Path())]


def warned(said, words):
    warnings = said[logging.WARNING]
    return any(words in line for line in warnings) if words else not warnings


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("table_pandas_index.csv", ""),
        ("table_r_write_table.csv", ""),
        ("table_summary_column.csv", "'Total'"),
        ('"a.cnf" "b.cnf"\n"default" 5 6\n"fast" 1 2\n', ""),
        ("a.cnf\tb.cnf\ndefault\t5\t6\nfast\t1\t2\n", ""),
        ('"","configuration","a.cnf","b.cnf"\n"1","default",5,6\n"2","fast",1,2\n', ""),
        (",Unnamed: 0,solver,a.cnf,b.cnf\n0,0,default,5,6\n1,1,fast,1,2\n", ""),
        ("id,configuration,a.cnf,b.cnf\n1,default,5,6\n2,fast,1,2\n", ""),
        ("instance,default,fast\na.cnf,5,1\nb.cnf,6,2\nMean,5.5,1.5\n", "'Mean'"),
        ("# times, in seconds, of May\n" + WIDE + "# the end\n", ""),
        ("# " + WIDE, ""),
        ("Results\n" + WIDE, "title"),
        (WIDE + "Measured by Ann,,\n", "note"),
        (WIDE + "Exported on March 3, 2024\n", "note"),
        ("configuration,a.cnf,Notes,b.cnf,PAR10\ndefault,5,old,6,5.5\nfast,1,,2,1.5\n", "'Notes'"),
        (LONG + "fast,Average,1.5\n", "'Average'"),
        (LONG.replace("configuration,instance,runtime", "Algorithm,instance_id,Time (s)"), ""),
    ],
)
def test_forms_of_one_table(content, warning, said):
    assert times(file(content)) == TIMES
    assert warned(said, warning)
    assert "2 configurations (default, fast) on 2 instances" in said[logging.INFO][-1]


def test_tables_with_a_hashed_header_statuses_or_instances_as_rows(said):
    assert times(file("table_hash_header.csv")) == TIMES | {"other": {"a.cnf": 3, "b.cnf": 4}}
    assert times(file("table_status_sat.csv")) == TIMES | {"fast": {"a.cnf": 1, "b.cnf": math.inf}}
    assert times(file("table_transposed.csv")) == {
        "minisat": {"a.cnf": 5, "b.cnf": 6, "c.cnf": 7},
        "cadical": {"a.cnf": 1, "b.cnf": 2, "c.cnf": 3},
    }


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("table_na_first_cell.csv", "line 3: '#N/A,1,2' starts with #"),
        ("table_thousands.csv", "line 2, column 'a.cnf': '1.200' is ambiguous"),
        ("configuration\ta\tb\nx\t1.234\t950\n", "ambiguous"),
        ("configuration;a;b\nx;1,200;950\n", "ambiguous"),
        (WIDE + "# slow,7,8\n", "line 4"),
        (WIDE.replace("fast", "Geo. mean"), "line 3: 'Geo. mean' looks like a summary"),
        (WIDE + "slow,3,1\nBest,1,1\n", "'Best' looks like a summary"),
        (",minisat,cadical\na.cnf,5,1\nb.cnf,6,2\n", "rows seem to be instances"),
        ("a,b,c\n1,2,3\n4,5,6\n", "the first column must name"),
        (WIDE.replace("default", '"default'), "line 2: a quote is not closed"),
        (LONG.replace("runtime", "cost"), "scenario.objective=quality"),
    ],
)
def test_a_doubtful_table_is_refused(content, complaint, said):
    with pytest.raises(InputError, match=complaint):
        read_table(file(content))


def test_an_unnamed_total_is_questioned(said):
    read_table(file(WIDE + "Razem,6,8\n"))
    assert warned(said, "'Razem' is the sum or mean")


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("configs_footnote.csv", "line 4 is left out as a note"),
        ("configs_pandas_index.csv", ""),
        (NAMED + "Exported on 3 March,,\n", "note"),
        (NAMED.replace("fast", '"#2"'), ""),
        (NAMED.replace("configuration", ""), ""),
        (NAMED.replace("configuration", "Name"), "'Name' is taken for the configurations' names"),
        ("restarts,interval,Comment\nluby,100,as shipped\ngeometric,50,\n", "'Comment'"),
        ("restarts,interval\n,ms\nluby,100\ngeometric,50\n", "note"),
        ('"restarts","interval"\n"1","luby",100\n"2","geometric",50\n', ""),
        ("\trestarts\tinterval\n0\tluby\t100\n1\tgeometric\t50\n", ""),
        (
            "# best ones\n .ID. restarts interval .PARENT.\n7 7 luby 100 NA\n9 9 'geometric' 50 7\n",
            "",
        ),
        ("restarts\t\tinterval\nluby\t\t100 # default\n#none 20\ngeometric\t50\n", "line 3"),
    ],
)
def test_forms_of_one_list_of_configurations(content, warning, said):
    assert values(file(content, "file.txt")) == VALUES
    assert warned(said, warning)
    assert "2 configurations" in said[logging.INFO][-1]


def test_values_of_configurations_keep_their_meaning(said):
    assert values(file("configs_one_column.csv")) == [{"interval": "100"}, {"interval": "200"}]
    assert values(file("x;y\n1.250,5;mean\nauto;1.2.3\n")) == [
        {"x": "1250.5", "y": "mean"},
        {"x": "auto", "y": "1.2.3"},
    ]
    assert values(file('x,layers\n0.5,"64,64"\n')) == [{"x": "0.5", "layers": "64,64"}]
    assert values(file('x y\na\\b ""\n', "file.txt")) == [{"x": "a\\b", "y": ""}]


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("configs_hash_names.csv", "line 3: '#2,geometric,50' starts with #"),
        (NAMED + "Average,,75\n", "line 4: 'Average' looks like a summary"),
        ("luby,100\ngeometric,50\n", "line 1: the first row must name"),
        ("x,x\n1,2\n", "two columns are called 'x'"),
        ("x;y\n1.200;950\n", "ambiguous"),
        ("x,y\n#REF!,1\n2,3\n", "line 2"),
        ("x,y\n1,#DIV/0!\n", "spreadsheet's error"),
        ("x y z\n1 2 3\n4 5\n", "line 3: 2 values"),
    ],
)
def test_doubtful_configurations_are_refused(content, complaint, said):
    with pytest.raises(InputError, match=complaint):
        values(file(content, "file.txt"))


@pytest.mark.parametrize(
    "content",
    [
        "answers_decimal_comma.csv",
        "alpha.cnf;17,25\nbeta.cnf;1.250,5\n",
        "alpha.cnf 17,25\nbeta.cnf 1.250,5\n",
        '"instance" "answer"\n"1" "alpha.cnf" 17.25\n"2" "beta.cnf" 1250.5\n"3" "c.cnf" NA\n',
        ",instance,answer\n0,alpha.cnf,17.25\n1,beta.cnf,1250.5\nChecked by Ann\n",
        "# instance,answer\nalpha.cnf,17.25\nbeta.cnf,1250.5\nTotal,1267.75\n",
    ],
)
def test_answers_are_read_as_other_sheets_are(content, said):
    assert load_answers(file(content), None, Path()) == {"alpha.cnf": "17.25", "beta.cnf": "1250.5"}


def replayed(table, name, instance, seed=0):
    trial = Trial(Request(0, 0, 0.5), Configuration(name, {}), instance, seed)
    result = CostTableTarget(table.cells).run(trial)
    return result.status, result.cost, result.cpu_seconds


@pytest.mark.parametrize("maximize", [False, True])
def test_costs_are_replayed_as_written(maximize, said):
    table = read_costs(file("configuration,a,b,c\nx,-2.5,0,-inf\ny,,crashed,inf\n"), maximize)
    assert [replayed(table, "x", i) for i in "abc"] == [
        (Status.SOLVED, cost, 1) for cost in (-2.5, 0, -math.inf)
    ]
    assert [replayed(table, "y", i) for i in "ab"] == [(Status.CRASHED, None, 1)] * 2
    assert warned(said, "beats any other")


def test_a_long_table_of_costs_charges_its_times(said):
    text = "configuration,instance,seed,cost,runtime,status\nx,a,1,7,30,ok\nx,a,2,0,2,crashed\nx,a,3,8,,ok\n"
    table = read_costs(file(text), False)
    assert [replayed(table, "x", "a", seed) for seed in range(3)] == [
        (Status.SOLVED, 7, 30),
        (Status.CRASHED, None, 2),
        (Status.SOLVED, 8, 1),
    ]
    assert warned(said, "a cost but a failed status")


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (LONG, "instance and cost"),
        ("configuration,a\nx,NA\n", "no costs"),
        (WIDE + "y,1\n", "ends early"),
    ],
)
def test_a_doubtful_table_of_costs_is_refused(content, complaint, said):
    with pytest.raises(InputError, match=complaint):
        read_costs(file(content), False)


def test_an_aslib_table_of_quality_must_agree_on_the_direction(here):
    facts = (
        "performance_measures: [Accuracy]\nperformance_type: [solution_quality]\nmaximize: [true]\n"
    )
    file(facts, "description.txt")
    columns = "instance_id STRING", "algorithm STRING", "accuracy NUMERIC", "runstatus {ok, crash}"
    head = "@RELATION r\n" + "".join(f"@ATTRIBUTE {column}\n" for column in columns)
    file(head + "@DATA\na,x,-0.5,ok\na,y,?,ok\na,z,1,crash\n", "algorithm_runs.arff")
    assert [replayed(read_costs(here, True), name, "a")[1] for name in "xyz"] == [-0.5, None, None]
    with pytest.raises(InputError, match=r"scenario\.maximize=true"):
        read_costs(here, False)
    with pytest.raises(InputError, match=r"scenario\.objective=quality"):
        read_table(here)


@pytest.mark.parametrize("name", ["wide", "long", "dotted", "priors"])
def test_a_run_resumes_under_the_reading_that_it_began_with(name, here):
    """These journals were written by a release that read each of their files differently."""
    shutil.copytree(FIXTURES / "reading-1", here, dirs_exist_ok=True)
    before = journalled(name)
    for runs in (9, 12):
        tune(f"resume={name}", "scenario.directory=.", f"stop.runs={runs}", folder=name)
    assert len(journalled(name)) > len(before)
    assert journalled(name)[: len(before)] == before


def test_a_new_run_resumes_under_the_new_reading(table):
    Path("times.csv").write_text("configuration,a,b,Total\nx,5,6,11\ny,1,2,3\n")
    tune(*table, "stop.runs=4")
    tune("resume=out", "stop.runs=20")
    assert {run["instance"] for run in journalled()} == {"a", "b"}
