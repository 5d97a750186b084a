"""What the name of a row or a column says about it."""

import re
import unicodedata
from collections.abc import Iterable

CONFIGURATION = (
    *("configuration", "configurations", "config", "configs", "algorithm", "algorithms", "algo"),
    *("solver", "solvers", "configuration_id", "config_id", "method"),
)
INSTANCE = (
    *("instance", "instances", "instance_id", "instance_name", "benchmark", "benchmarks"),
    *("problem", "problems", "file", "filename", "dataset", "task", "inst"),
)
FINISHED = (
    *("ok", "solved", "sat", "unsat", "satisfiable", "unsatisfiable", "success", "successful"),
    *("optimal", "optimum", "optimum_found", "finished", "complete", "completed", "done"),
)
UNFINISHED = (
    *("timeout", "capped", "crash", "crashed", "memout", "wrong", "other", "not_applicable"),
    *("fail", "failed", "failure", "error", "abort", "aborted", "killed", "unknown", "unsolved"),
    *("time_limit", "timelimit", "timed_out"),
)

_NOTE = re.compile(r"(note|comment|remark|description|annotation)s?")
_SUMMARY = re.compile(
    r"((grand|row|column|sub|overall|geometric|arithmetic|geo)_?)?"
    r"(totals?|sum|mean|average|avg|median|overall|std|stdev|stddev|std_dev|variance|par_?(2|10*)"
    r"|summe|gesamt|mittelwert|moyenne|promedio|vbs|virtual_best(_solver)?)"
    r"(_(s|sec|seconds|time|runtime|cost|result|of_.*))?|(n|num|number)?_?solved|rank"
)
_EXTREME = re.compile(r"min|max|minimum|maximum|best|worst|all|oracle")


def word(label: str) -> str:
    """In lower case, with `_` for whatever stands between letters and digits."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", label).lower()).strip("_")


def is_key(label: str) -> bool:
    return word(label) in CONFIGURATION + INSTANCE


def is_note(label: str) -> bool:
    return bool(_NOTE.fullmatch(word(label)))


def is_summary(label: str) -> bool:
    return bool(_SUMMARY.fullmatch(word(label))) or label in ("Σ", "∑")


def may_be_summary(label: str) -> bool:
    """Such a name is as likely to be a configuration's."""
    return bool(_EXTREME.fullmatch(word(label)))


def stands_out_as_summary(label: str, others: Iterable[str]) -> bool:
    """For the names and values of parameters, among which `mean` is nothing odd."""
    if not is_summary(label):
        return False
    return "total" in word(label).split("_") or (
        label[0].isupper() and not any(other[:1].isupper() for other in others)
    )


def is_prose(text: str) -> bool:
    return len(text.split()) > 2 or bool(re.search(r":(\s|$)|^[*†]", text))
