"""The soak's checks must notice what they are there for."""

from collections import Counter
from contextlib import closing
from random import Random

import pytest

from experiments.benchmarks.soaking.faults import deck
from experiments.benchmarks.soaking.subject import SLEEP, SoakError, Subject
from experiments.store import journal


@pytest.fixture
def subject(here):
    """With two runs from an earlier driver."""
    made = Subject(here, here, SLEEP, [])
    made.folder.mkdir()
    journal.create(made.folder, {})
    append(made, position=0)
    append(made, position=1)
    made.starts.touch()
    made.verify()
    made.runs_at_start = len(made.runs)
    return made


def append(subject, position, status="solved"):
    run = {"type": "run", "name": "a", "stream": 0, "position": position, "seed": position}
    with closing(journal.Writer(subject.folder)) as writer:
        writer.append(run | {"status": status})


def cut_the_last_run(subject):
    path = subject.folder / journal.JOURNAL
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))
    append(subject, position=2)


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (cut_the_last_run, "lost or changed"),
        (lambda subject: append(subject, position=1), "twice"),
        (lambda subject: append(subject, position=2, status="crashed"), "scored as a failure"),
        (lambda subject: subject.starts.write_text("a 1\n"), "paid for again"),
    ],
)
def test_a_broken_promise_is_noticed(subject, harm, words):
    harm(subject)
    with pytest.raises(SoakError, match=words):
        subject.verify()


def test_every_kind_of_fault_has_its_turn():
    assert len(set(deck(6, Random(0)))) == 6
    counts = Counter(deck(200, Random(0)))
    assert (counts.total(), len(counts), min(counts.values())) == (200, 6, 15)
