"""Random tables, written by pandas and as R does, are read back equal or refused by name."""

import csv
import math
from pathlib import Path
from random import Random

import pandas as pd
import pytest

from coup import InputError
from coup.spaces.values import as_number
from experiments.readers.configurations import load_configurations
from experiments.readers.tables import read_costs, read_table

NAMES = [
    "default",
    "fast",
    "c001",
    "my best one",
    "x,y",
    "a;b",
    "é",
    "v1.2",
    "o'neil",
    'say "a"',
    "#2",
]
INSTANCES = ["a.cnf", "dir/b.cnf", "big one.lp", "i3", "17", "g,1.col", "ü.tsp"]
ROUNDS = 400


def number(random, digits):
    value = round(10 ** random.uniform(-1, 4), digits)
    return int(value) if digits == 0 else value


def measurements(random, costs):
    names, instances = (random.sample(pool, random.randint(1, 4)) for pool in (NAMES, INSTANCES))
    digits, odd = random.choice([0, 1, 2, 3, 6]), [math.inf, 0] + [math.nan, -math.inf] * costs

    def cell():
        sign = random.choice([1, -1]) if costs else 1
        return random.choice(odd) if random.random() < 0.15 else sign * number(random, digits)

    return pd.DataFrame([[cell() for _ in instances] for _ in names], names, instances)


def laid_out(random, frame, measure):
    """The frame to write, and whether its index holds names."""
    named = frame.rename_axis("configuration")

    def long():
        return named.reset_index().melt("configuration", var_name="instance", value_name=measure)

    return random.choice(
        [
            lambda: (frame, True),
            lambda: (named, True),
            lambda: (named.reset_index(), False),
            lambda: (named.reset_index().reset_index(), False),
            lambda: (frame.T.rename_axis("instance"), True),
            lambda: (long(), False),
            lambda: (long().sample(frac=1, random_state=0).iloc[:, ::-1], False),
            lambda: (long().set_index(["configuration", "instance"]), True),
            lambda: (long().pivot(index="configuration", columns="instance"), True),
        ]
    )()


def by_pandas(random, frame, keeps_index, path):
    sep, decimal = random.choice(
        [(",", "."), (",", "."), ("\t", "."), (";", ","), (";", "."), ("|", ".")]
    )
    frame.to_csv(
        path,
        sep=sep,
        decimal=decimal,
        index=keeps_index or random.random() < 0.5,
        na_rep=random.choice(["", "", "NA", "NaN", "nan"]),
        quoting=random.choice([csv.QUOTE_MINIMAL] * 2 + [csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]),
        float_format=random.choice([None, None, "%.6f", "%.12g", "%.12e"]),
        index_label=False if frame.index.names == [None] and random.random() < 0.2 else None,
        lineterminator=random.choice(["\n", "\r\n"]),
        encoding=random.choice(["utf-8", "utf-8-sig", "utf-16"]),
    )


def as_r_does(random, frame, keeps_index, path):
    """write.csv, write.csv2, and write.table with its own separator or another."""
    if frame.columns.nlevels > 1:
        frame = frame.droplevel(0, axis="columns")
    if frame.index.names != [None]:
        frame, keeps_index = frame.reset_index(), False
    sep, decimal, is_csv = random.choice(
        [
            (",", ".", True),
            (";", ",", True),
            (" ", ".", False),
            ("\t", ".", False),
            (",", ".", False),
            (";", ",", False),
        ]
    )
    plain = all(
        str(text).replace(".", "").isalnum()
        for text in (*frame, *frame.index, *frame.values.flat)
        if isinstance(text, str)
    )
    quote, row_names = not plain or random.random() < 0.7, keeps_index or random.random() < 0.6
    corner = is_csv or (sep != " " and random.random() < 0.3)  # col.names = NA
    missing = random.choice(["NA", "NA", ""]) if quote and sep != " " else "NA"

    def spelled(value):
        if isinstance(value, str):
            return '"' + value.replace('"', '""' if is_csv else '\\"') + '"' if quote else value
        text = f"{value:.15g}".replace("inf", "Inf").replace("nan", missing)
        return text.replace(".", decimal)

    rows = [[""] * (row_names and corner) + list(frame.columns)]
    for k, (name, *cells) in enumerate(frame.itertuples(), 1):
        rows.append([name if keeps_index else str(k)] * row_names + cells)
    path.write_text("".join(sep.join(map(spelled, row)) + "\n" for row in rows))


def check(write, make, read, path):
    """Each table is read back equal, or refused with its place; and few are refused."""
    refused = 0
    for seed in range(ROUNDS):
        random = Random(seed)
        frame, keeps_index, expected = make(random)
        write(random, frame, keeps_index, path)
        try:
            found = read(path)
        except InputError as error:
            assert path.name in str(error)  # noqa: PT017
            refused += 1
        else:
            assert found == expected, path.read_bytes()
    assert refused < ROUNDS / 3  # a name that starts with # accounts for most


@pytest.mark.parametrize("write", [by_pandas, as_r_does])
@pytest.mark.parametrize("measure", ["runtime", "cost"])
def test_measurements_come_back(measure, write, tmp_path):
    def make(random):
        frame = measurements(random, measure == "cost")
        cells = frame.astype(object).where(frame.notna(), None).to_dict("index")
        return *laid_out(random, frame, measure), cells

    def read(path):
        if measure == "cost":
            cells = read_costs(path, False).cells
            return {c: {i: run.cost for i, (run,) in cells[c].items()} for c in cells}
        return {c: {i: t for i, (t,) in row.items()} for c, row in read_table(path).cells.items()}

    check(write, make, read, tmp_path / "table.csv")


@pytest.mark.parametrize("write", [by_pandas, as_r_does])
def test_configurations_come_back(write, tmp_path):
    def make(random):
        draws = {
            "mode": lambda: random.choice(["luby", "mean", "two words", "on"]),
            "depth": lambda: number(random, 0),
            "decay": lambda: number(random, 3),
            "rate": lambda: round(random.random(), 2),
        }
        first, *others = columns = random.sample(list(draws), random.randint(1, 4))
        names = random.sample(NAMES, random.randint(1, 4))
        rows = [
            {key: draws[key]() for key in (first, *(k for k in others if random.random() < 0.8))}
            for _ in names
        ]
        frame = pd.DataFrame(rows, names, columns)
        if random.random() < 0.4:
            return frame.reset_index(drop=True), False, {f"given{k}": r for k, r in enumerate(rows)}
        named = frame.rename_axis("configuration")
        layout = random.choice([(frame, True), (named, True), (named.reset_index(), False)])
        return *layout, dict(zip(names, rows, strict=True))

    def read(path):
        return {
            c.name: {
                k: v if as_number(v) is None else as_number(v) for k, v in c.parameters.items()
            }
            for c in load_configurations(path, Path())
        }

    check(write, make, read, tmp_path / "configurations.csv")
