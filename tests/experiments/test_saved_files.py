"""Files as people save them give the clean file's result, or a message that names the place."""

import math
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coup import InputError
from coup.records import Instance
from experiments.readers.answers import load_answers
from experiments.readers.configurations import load_configurations
from experiments.readers.instances import find_instances
from experiments.readers.scenario_files import read_scenario_file
from experiments.readers.tables import read_table
from experiments.readers.text import SMALL_FILE, read_text

WIDE = "configuration,a,b\ncafé,1.5,inf\nother,1200.25,0\n"
CELLS = {"café": {"a": (1.5,), "b": (math.inf,)}, "other": {"a": (1200.25,), "b": (0.0,)}}


def saved(text, encoding="utf-8", name="file.csv"):
    Path(name).write_bytes(text.encode(encoding))
    return Path(name)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_endings(encoding, ending, here):
    assert read_text(saved(WIDE.replace("\n", ending), encoding)) == WIDE


@pytest.mark.parametrize(
    "text",
    [
        WIDE,
        WIDE.replace(",", "\t"),
        WIDE.replace(",", ";").replace(".", ","),
        "sep=;\nconfiguration;a;b\ncafé;1,5;Inf\nother;1.200,25;0\n",
        'configuration,a,b\ncafé,"1,5",inf\nother,"1200,25",0\n',
        'Runtimes, May\n\n# note\nConfiguration , b , a ,\n other , 0 , "1,200.25",\n,,,\ncafé,INF,1.5',
        "a,,configuration,b\n1.5,,café,inf\n1200.25,,other,0\n",
        "Title;;\n" + WIDE.replace(",", ";"),
        "Instance,CONFIGURATION,Runtime,Status\na,café,1.5,OK.\nb,café,,timeout\n"
        "a,other,1200.25,solved\nb,other,0,ok\n",
    ],
)
def test_forms_of_one_table(text, here):
    assert read_table(saved(text)).cells == CELLS


@pytest.mark.parametrize(
    ("text", "place"),
    [
        (WIDE.replace("1.5", ""), "line 2, column 'a': the cell is empty"),
        (WIDE.replace("1.5", "-1.5"), "line 2, column 'a': the time -1.5 is negative"),
        (WIDE.replace("1.5", "nan"), "line 2, column 'a'"),
        (WIDE.replace("1.5", "1,5"), "line 2: 4 cells"),
        (WIDE.replace("1.5", '"1,5"'), "line 2, column 'a': '1,5' is ambiguous"),
        ('configuration,a\nx,"1,234"\n', "line 2, column 'a': '1,234' is ambiguous"),
        (WIDE + "café,1,1\n", "line 4: 'café' is also on line 2"),
        ("a,b\n1.5,2\n3,4\n", "line 1: the first column"),
        (WIDE + "Total,1,1\n", "line 4"),
        (WIDE.replace("a,b", "a,a"), "line 1: two columns"),
        (WIDE.partition("\n")[2], "line 1: this looks like data"),
        ("configuration,instance,runtime\nx,a,1\ny,b,1\n", "no runtime of 'x' on 'b'"),
    ],
)
def test_an_ambiguous_table_names_the_place(text, place, here):
    with pytest.raises(InputError, match=place):
        read_table(saved(text))


def test_a_file_over_the_limit_is_refused(here):
    with pytest.raises(InputError, match="limit of 4 MB"):
        read_text(saved("#" * (SMALL_FILE + 1)))


def test_instances_come_from_a_folder_a_glob_or_a_list(here):
    Path("in [1]/deep").mkdir(parents=True)
    for name in ("a b.cnf", "deep/c#.cnf", ".hidden"):
        Path("in [1]", name).touch()
    both = [Instance("in [1]/a b.cnf"), Instance("in [1]/deep/c#.cnf")]
    saved("# mine\r\n\r\n a b.cnf \r\ndeep\\c#.cnf # Windows\r\n", "utf-16", "list.txt")
    assert (
        find_instances("in [1]", here, "key") == find_instances("in*/**/*.cnf", here, "key") == both
    )
    assert find_instances("list.txt", here, "key", "in [1]") == both
    saved('7 a b.cnf --time 1\n"8","a b.cnf","more"\n', name="in [1]/seeded.txt")
    assert find_instances("in [1]/seeded.txt", here, "key") == [
        Instance("in [1]/a b.cnf", "--time 1", 7),
        Instance("in [1]/a b.cnf", "more", 8),
    ]
    with pytest.raises(InputError, match=r"list.txt, line 3 .*no such file"):
        find_instances("list.txt", here, "key")


@pytest.mark.parametrize(
    "text",
    [
        "x y\n1 on\n2 NA\n",
        '  x y\n1 1 "on"\n2 2 <NA>\n',
        "x;y\n1;on\n2;\n",
        "- {x: '1', y: on}\n- {x: '2'}",
    ],
)
def test_forms_of_one_list_of_configurations(text, here):
    found = load_configurations(saved(text, name="given.txt"), here)
    assert [c.parameters for c in found] == [{"x": "1", "y": "on"}, {"x": "2"}]


def test_answers_go_by_path_or_file_name(here):
    path = saved("Instance,answer\na b.cnf,SAT\nin/c.cnf,20\n")
    assert load_answers(path, ["in/a b.cnf", "in/c.cnf"], here) == {
        "in/a b.cnf": "SAT",
        "in/c.cnf": "20",
    }
    with pytest.raises(InputError, match="line 2"):
        load_answers(path, ["in/c.cnf"], here)


def test_an_irace_scenario_is_read_without_running_r(here, caplog, monkeypatch):
    text = (
        '.base <- "in # put"\ntrainInstancesDir = file.path(.base, "a") # note\n'
        "MaxTime = 60 * 2\nboundMax = 5; \nboundPar <- 10\nseed = 12L\nelitist = TRUE\n"
    )
    monkeypatch.setattr("logging.Logger.warning", lambda _, text, *parts: said.append(text % parts))
    said = []
    flat = read_scenario_file(saved(text, "utf-16", "scenario.txt"), {})
    assert flat["scenario.instances"] == str(here / "in # put/a")
    assert [
        flat[key] for key in ("stop.cpu_seconds", "utility.scale", "utility.penalty", "seed")
    ] == [120, 5, 10, 12]
    assert said == ["scenario.txt: these keys are ignored: elitist."]


def test_paths_in_a_smac_scenario_may_start_at_its_package(data, here):
    folder = Path("package/example_scenarios/spear")
    folder.mkdir(parents=True)
    (folder / "params.pcs").touch()
    (folder / "s.txt").write_bytes((data / "spaces" / "spear.smac2-scenario.txt").read_bytes())
    flat = read_scenario_file(folder / "s.txt", {})
    assert flat["scenario.directory"] == str(here / "package")
    assert (flat["stop.wall_seconds"], flat["utility.scale"], flat["utility.penalty"]) == (
        30,
        1,
        10,
    )


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("algo = x\nrun_obj = RUNLENGTH\n", "line 2.*runtime or quality"),
        ('boundMax = 1\ntargetEvaluator = "x"\n', "line 2.*targetEvaluator"),
        ('boundMax = 1\nsource("more.R")\n', "line 2"),
        ("boundMax = 1\nboundMux = 2\n", "line 2.*boundMux"),
        ("command: x\nutility: {scale: -1}\n", "line 2.*utility.scale=-1"),
        ("command: x\ninstnces: y\n", "line 2.*no such key"),
    ],
)
def test_a_scenario_that_cannot_be_used_says_why(text, complaint, here):
    with pytest.raises(InputError, match=complaint):
        read_scenario_file(saved(text), {})


WORDS = [*"\n\n\n ,,;\t\"'#=:[]{}()-", "1", "1.5", "inf", "algo", "boundMax", "paramfile", "execDir", "x",
         "configuration", "instance", "runtime", "command", "utility", "seed", "directory", " = ", ": "]  # fmt: skip
READERS = [
    read_table,
    lambda path: read_scenario_file(path, {}),
    lambda path: load_configurations(path, Path()),
    lambda path: load_answers(path, ["x"], Path()),
    lambda path: find_instances(str(path), Path(), "key", files=False),
]


@settings(max_examples=600)
@given(
    content=st.binary()
    | st.lists(st.sampled_from(WORDS), max_size=30).map(lambda w: "".join(w).encode())
)
def test_any_bytes_give_a_result_or_a_message(content, tmp_path):
    (path := tmp_path / "file.txt").write_bytes(content)
    for read in READERS:
        try:
            assert read(path) is not None
        except InputError as error:
            assert "file.txt" in str(error)  # noqa: PT017
