"""What the name of a row or a column says about it."""

import re
import unicodedata
from collections.abc import Iterable

from experiments.readers.edition import since_third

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
    *("time_limit", "timelimit", "timed_out", "time_out", "to", "t_o", "tle", "dnf"),
    *("mo", "m_o", "mle", "oom", "out_of_memory", "memory_limit", "segfault"),
)
REPETITION = ("repetition", "rep", "seed", "run")
MORE_REPETITION = ("trial", "repeat", "replicate", "replication", "iteration", "run_id")

_NOTE = re.compile(r"(note|comment|remark|description|annotation)s?")
_SUMMARY = re.compile(
    r"((grand|row|column|sub|overall|geometric|arithmetic|geo)_?)?"
    r"(totals?|sum|mean|average|avg|median|overall|std|stdev|stddev|std_dev|variance|par_?(2|10*)"
    r"|summe|gesamt|mittelwert|moyenne|promedio|vbs|virtual_best(_solver)?)"
    r"(_(s|sec|seconds|time|runtime|cost|result|of_.*))?|(n|num|number)?_?solved|rank"
)
_STATISTIC = (
    r"totals?|sum|mean|average|avg|median|overall|std|stdev|stddev|deviation|variance|g(eo)?mean"
    r"|geometric_mean|sgm|[nm]?par_?\d+|vbs|(un)?solved|timeouts|wins|rank|speed_?up|subtotal"
    r"|durchschnitt|insgesamt|somme|suma|totale|合计|总计|平均|合計|итого|среднее"
)
_QUALIFIER = (
    r"grand|row|column|shifted|geometric|geom?|arithmetic|harmonic|weighted|standard|dev|cpu|wall"
    r"|(run)?times?|m?s|secs?|seconds|costs?|gap|result|score|n|no|num|number|of|in|all|instances"
)
_PHRASE = re.compile(rf"(({_QUALIFIER})_)*({_STATISTIC})(_({_QUALIFIER}|{_STATISTIC}))*")
_EXTREME = re.compile(r"min|max|minimum|maximum|best|worst|all|oracle")
_MORE_EXTREME = re.compile(
    rf"({_EXTREME.pattern}|sd|var|count|ratio|diff|difference)(_(known|{_QUALIFIER}))*"
)
_LIMIT = re.compile(r"(cut_?off(_time)?|time_?limit|timeout)(_s)?")
_FACT = re.compile(
    r"id|index|idx|hash|date|(n|num|number_of)_?(nodes|rows|cols|columns)"
    r"|((n|num|number_of)_?)?(vars|variables|clauses|constraints|nonzeros|vertices|edges)"
)


def word(label: str) -> str:
    """In lower case, with `_` for whatever stands between letters and digits."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", label).lower()).strip("_")


def is_key(label: str) -> bool:
    return word(label) in CONFIGURATION + INSTANCE


def is_note(label: str) -> bool:
    return bool(_NOTE.fullmatch(word(label)))


def is_summary(label: str) -> bool:
    name = word(label)
    phrase = since_third() and len(name) < 80 and _PHRASE.fullmatch(name)
    return bool(phrase or _SUMMARY.fullmatch(name)) or label in ("Σ", "∑")


def is_limit(label: str) -> bool:
    return since_third() and bool(_LIMIT.fullmatch(word(label)))


def is_fact(label: str) -> bool:
    """Such a column of a wide table describes its rows, and holds no runs."""
    return is_limit(label) or (since_third() and bool(_FACT.fullmatch(word(label))))


def may_be_summary(label: str) -> bool:
    """Such a name is as likely to be a configuration's."""
    return bool((_MORE_EXTREME if since_third() else _EXTREME).fullmatch(word(label)))


def stands_out_as_summary(label: str, others: Iterable[str]) -> bool:
    """For the names and values of parameters, among which `mean` is nothing odd."""
    if not is_summary(label):
        return False
    return "total" in word(label).split("_") or (
        label[0].isupper() and not any(other[:1].isupper() for other in others)
    )


def is_prose(text: str) -> bool:
    return len(text.split()) > 2 or bool(re.search(r":(\s|$)|^[*†]", text))
