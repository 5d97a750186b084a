"""No row or column of a sheet is dropped or made up in silence."""

import logging
import math
import shutil
from pathlib import Path

import pytest

from coup import InputError
from coup.records import Configuration, Instance, Request, Status, Trial
from executors.targets.table import CostTableTarget
from experiments.readers.answers import load_answers
from experiments.readers.configurations import load_configurations
from experiments.readers.instances import find_instances
from experiments.readers.references import load_references
from experiments.readers.tables import read_costs, read_table
from tests.support.commands import journalled, tune
from tests.support.paths import ROOT
from tests.support.scenarios import from_file, scenario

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
        (WIDE + "Total CPU time,6,8\nStd. dev.,2.83,2.83\n", "summary: 'Total CPU time'"),
        (WIDE + "Cutoff,60,60\n", "'Cutoff'"),
        ("instance,default,fast,VBS,Speed-up\na.cnf,5,1,1,5\nb.cnf,6,2,2,3\n", "'VBS', 'Speed-up'"),
        ("configuration,a.cnf,b.cnf,Timeouts,gmean\ndefault,5,6,0,5\nfast,1,2,0,1\n", "'Timeouts'"),
        (
            "hash,file,vars,result,default,fast\n0f,a.cnf,9,sat,5,1\nf1,b.cnf,8,unsat,6,2\n",
            "'vars'",
        ),
        ("instance \\ solver,default,fast\na.cnf,5,1\nb.cnf,6,2\n", ""),
        ("| solver | a.cnf | b.cnf |\n|:--|--:|--:|\n| default | 5 | 6 |\n| fast | 1 | 2 |\n", ""),
        ("```csv\n" + WIDE.replace("fast", "\x1b[32mfast\x1b[0m") + "```\n", ""),
        (",time,time\ninstance,a.cnf,b.cnf\nsolver,,\ndefault,5,6\nfast,1,2\n", "title"),
        ("Run,,Measured\n" + LONG, "title"),
        (LONG + "Total,,14\n", "'Total'"),
        (LONG.replace("runtime", "wall_time"), ""),
        (LONG.replace("\n", "000\n").replace("runtime000", "Time (ms)"), ""),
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
        ("configuration,default,fast\na,5,1\nb,6,2\n", "seem to be instances, though"),
        ("instance,a.cnf,b.cnf\nx,5,6\ny,1,2\n", "seem to be configurations, though"),
        (WIDE + "SD,2.8,2.8\nBest known,1,2\n", "'SD' looks like.*same goes for 'Best known'"),
        (WIDE + "Timeouts,0,0\n", "'Timeouts' looks like a summary"),
        (WIDE.replace("\n", "\n,ms,ms\n", 1), "line 2: times in ms"),
        (WIDE.replace("5", "5 s"), "Write seconds with no unit"),
        ("PK\x03\x04\n", "Save the sheet as CSV"),
        ("a,b,c\n1,2,3\n4,5,6\n", "the first column must name"),
        (WIDE.replace("default", '"default'), "line 2: a quote is not closed"),
        (LONG.replace("runtime", "cost"), "scenario.objective=quality"),
    ],
)
def test_a_doubtful_table_is_refused(content, complaint, said):
    with pytest.raises(InputError, match=complaint):
        read_table(file(content))


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (WIDE + "Razem,6,8\n", "'Razem' is the sum or mean"),
        ("solver,a.cnf,b.cnf,depth\nx,5,6,1\ny,1,2,9\n", "'depth' counts as an instance"),
        ("solver,a,b\nx,600,6\ny,600,600\n", "3 runs take exactly 600 s"),
        (",minisat,cadical\nair04,5,1\nmas76,6,2\n", "each row is taken for a configuration"),
    ],
)
def test_what_may_be_no_run_is_questioned(content, warning, said):
    read_table(file(content))
    assert warned(said, warning)


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("result", "UNSAT", "CRASH"),
        ("answer", "17", "timeout"),
        ("solved", "True", "False"),
        ("timed_out", "0", "1"),
        ("exit_code", "0", "139"),
        ("returncode", "20", "0"),
        ("status", "TRUE", "FALSE"),
        ("status", "Infeasible", "TLE"),
    ],
)
def test_a_quick_failure_in_a_table_is_no_quick_run(heading, good, bad, said):
    text = f"solver,instance,time,{heading}\nsound,a,5,{good}\nbroken,a,0.1,{bad}\n"
    assert times(file(text)) == {"sound": {"a": 5}, "broken": {"a": math.inf}}
    assert warned(said, "")


def test_a_wide_table_may_have_repetitions_and_marks_for_runs_that_were_cut_off(said):
    table = read_table(file("instance,seed,x,y\na,1,5,>600\na,2,T/O,3\n"))
    assert table.cells == {"x": {"a": (5, math.inf)}, "y": {"a": (math.inf, 3)}}


def test_names_do_not_mislead_about_notes_or_the_delimiter(said):
    text = "solver,instance,cost\nmy best one,a,NA\nmy best one,17,3\n"
    assert read_costs(file(text), False).instances == ["17", "a"]
    assert times(file('"solver";"g,1"\n"1";"x";17,5\n')) == {"x": {"g,1": 17.5}}


def test_a_default_in_other_letters_is_pointed_out(said):
    scenario(name="table", path=str(file(WIDE.replace("default", "Default"))), configurations=None)
    assert warned(said, "scenario.default=Default")


def test_a_name_is_the_same_however_its_accent_is_stored(said):
    text = "solver,instance,time\ncaf\u00e9,a,1\ncafe\u0301,b,2\n"
    assert times(file(text)) == {"caf\u00e9": {"a": 1, "b": 2}}


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("configs_footnote.csv", "line 4 is left out as a note"),
        ("configs_pandas_index.csv", ""),
        (NAMED + "Exported on 3 March,,\n", "note"),
        (NAMED.replace("fast", '"#2"'), ""),
        (NAMED.replace("configuration", ""), ""),
        (NAMED.replace("configuration", "Name"), "'Name' is taken for the configurations' names"),
        ("No.,restarts,interval\n1,luby,100\n2,geometric,50\n", "'No.'"),
        ("restarts,interval,name\nluby,100,a\ngeometric,50,b\n", "'name' is taken for"),
        ("parameter,default,fast\nrestarts,luby,geometric\ninterval,100,50\n", ""),
        ("| restarts | interval |\n|---|---|\n| luby | 100 |\n| geometric | 50 |\n", ""),
        ('{"restarts":{"0":"luby","1":"geometric"},"interval":{"0":"100","1":"50"}}\n', ""),
        (f"configurations: {VALUES}\n", ""),
        (f"{[row | {'name': k} for k, row in enumerate(VALUES)]}\n", "'name' is taken for"),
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
    assert values(file("x,y\na,100.0\nb,\n")) == [{"x": "a", "y": "100"}, {"x": "b"}]
    assert values(file('// the best\n{"x": 1}\n', "file.json")) == [{"x": 1}]
    assert values(file('x,layers\n0.5,"64,64"\n')) == [{"x": "0.5", "layers": "64,64"}]
    assert values(file('x y\na\\b ""\n', "file.txt")) == [{"x": "a\\b", "y": ""}]


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("configs_hash_names.csv", "line 3: '#2,geometric,50' starts with #"),
        (NAMED + "Average,,75\n", "line 4: 'Average' looks like a summary"),
        ("luby,100\ngeometric,50\n", "line 1: the first row must name"),
        ("x=1,y=a\nx=2,y=b\n", "line 1: the first row must name"),
        ("decay\n4,931\n", "line 1: this may be a title"),
        ("mode,depth\nfast,luby,NaN\nslow,mean,2\n", "line 1: this may be a title"),
        ("x,y\nfast,1,\nslow,2,\n", "line 1: each row has a cell more"),
        ("configuration,x\n0,fast,\n", "line 1: each row has a cell more"),
        ("mode,decay\non,1\ntwo words,\n", "line 3: 'two words' may be a note or data"),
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
        "Known optima of May\nalpha.cnf : 17.25\nbeta.cnf : 1250.5\nc.cnf : timeout\n",
        "optimum,size,file\n17.25,9,alpha.cnf\n1250.5,8,beta.cnf\n",
    ],
)
def test_answers_are_read_as_other_sheets_are(content, said):
    assert load_answers(file(content), None, Path()) == {"alpha.cnf": "17.25", "beta.cnf": "1250.5"}


@pytest.mark.parametrize("content", ["a 1.200\nb 950\n", "a 17 25\nb 1\n", "a,17,25\nb,1\n"])
def test_answers_and_references_doubt_the_same_numbers(content, said):
    for load in (load_answers, load_references):
        with pytest.raises(InputError, match="line 1"):
            load(file(content), ["a", "b"], Path())


@pytest.mark.parametrize(
    "content",
    [
        "Instance\na b.cnf\nc.cnf\n",
        ",0\n0,a b.cnf\n1,c.cnf\n",
        ",size,file\n0,9,a b.cnf\n1,8,c.cnf\n",
        '"x"\n"1" "a b.cnf"\n"2" "c.cnf"\n',
        "a b.cnf,\nc.cnf,\n",
        '["a b.cnf", "c.cnf"]\n',
    ],
)
@pytest.mark.parametrize("files", [True, False])
def test_a_list_of_instances_may_be_a_sheet(content, files, said):
    both = [Instance("a b.cnf"), Instance("c.cnf")]
    for instance in both:
        Path(instance.name).touch()
    assert find_instances(str(file(content)), Path(), "key", files=files) == both
    assert "2 instances" in said[logging.INFO][-1]


def test_what_may_be_no_instance_is_questioned(said):
    Path("in").mkdir()
    for name in ("a.tsp", "b.tsp", "a.opt.tour", "README"):
        Path("in", name).touch()
    find_instances("in", Path(), "key")
    find_instances(str(file("in/a.tsp in/b.tsp\nin/b.tsp\nin/b.tsp\n")), Path(), "key")
    for words in ("2 files (in/README, in/a.opt.tour)", "in/*.tsp", "first file", "more than once"):
        assert warned(said, words)


def test_an_inactive_parameter_is_not_taken_for_a_forgotten_one(said):
    from_file(ROOT / "examples" / "irace-quality" / "scenario.txt")
    assert not warned(said, "no configuration sets")
    values(file("x,y\n1,\n2,\n"))
    assert warned(said, "no configuration sets y")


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


@pytest.mark.parametrize(
    ("edition", "name"),
    [*((1, n) for n in ("wide", "long", "dotted", "priors")), (2, "table"), (2, "function")],
)
def test_a_run_resumes_under_the_reading_that_it_began_with(edition, name, here):
    """These journals were written by a release that read each of their files differently."""
    shutil.copytree(FIXTURES / f"reading-{edition}", here, dirs_exist_ok=True)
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


def test_one_heading_with_a_space_over_tabs_is_not_cut_in_two(here):
    rows = "fast one\t1.5\nslow one\t2.5\n"
    with pytest.raises(InputError, match="before it if it is one heading"):
        read_table(file(f"big one.lp\n{rows}"))
    meant = {"fast one": {"big one.lp": (1.5,)}, "slow one": {"big one.lp": (2.5,)}}
    assert read_table(file(f"\tbig one.lp\n{rows}")).cells == meant
    assert read_table(file(f"My results\nconfiguration\tbig one.lp\n{rows}")).cells == meant
    assert read_table(file("configuration a.cnf\nfast\t1.5\n")).cells == {"fast": {"a.cnf": (1.5,)}}
    with pytest.raises(InputError, match="a tab between its headings"):
        read_table(file(f"configuration a.cnf\n{rows}"))


def test_empty_cells_between_tabs_count_in_a_row_that_starts_with_a_hash(here):
    with pytest.raises(InputError, match="as wide as a row"):
        load_configurations(file("\trate\tdecay\n#2\t0.2\t\nfast\t0.7\t9\n"), Path())
    assert list(read_table(file("\t#1\t#2\nfast\t1.5\t2.5\n")).cells["fast"]) == ["#1", "#2"]
    noted = WIDE.replace(",", "\t") + "# measured twice\t\t\n"
    assert list(read_table(file(noted)).cells) == list(TIMES)
