"""Parses the expressions of irace, SMAC and our own files, which share one grammar."""

from functools import cache

from lark import Lark, Token, Tree, UnexpectedInput

from coup.errors import InputError
from coup.spaces.expressions import ARITHMETIC, Expression, Literal, Name, call
from coup.spaces.values import as_number

MAX_DEPTH = 50
MAX_LENGTH = 20_000

# Precedence is R's.
_GRAMMAR = r"""
?either: both (("||" | "|" | "or") both)*
?both: negation (("&&" | "&" | "and") negation)*
?negation: ("!" | "not") negation -> denial
    | comparison
?comparison: sum COMPARE sum -> binary
    | sum
?sum: sum (PLUS | MINUS) product -> binary
    | product
?product: product TIMES special -> binary
    | special
?special: special MODULO signed -> binary
    | special ("%in%" | "in") options -> member
    | special ("%!in%" | "%nin%" | "%notin%") options -> stranger
    | signed
?signed: MINUS signed -> negative
    | PLUS signed -> positive
    | atom POWER signed -> binary
    | atom
options: ("c"? "(" _items? ")" | "{" _items "}" | "[" _items "]")
    | NUMBER | STRING
    | MINUS NUMBER -> negative
    | NUMBER ":" NUMBER -> span
?atom: NUMBER | STRING | NAME | QUOTED_NAME
    | NAME "(" _items ")" -> function
    | "(" either ")"
_items: item ("," item)*
?item: either
    | NUMBER ":" NUMBER -> span

COMPARE: "==" | "!=" | "<=" | ">=" | "<" | ">"
PLUS: "+"
MINUS: "-"
TIMES: /\*(?!\*)/ | "/"
MODULO: "%%" | "%/%" | /%(?!(!|n|not)?in%)/
POWER: "^" | "**"
NUMBER.2: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?L?/
NAME: /([^\W\d]|\.)[\w.]*/
QUOTED_NAME: /`[^`]+`/
STRING: /"[^"]*"/ | /'[^']*'/
%ignore /\s+/
"""
_BOOLEANS = {"TRUE": True, "FALSE": False, "true": True, "false": False}
_OPERATORS = {"either": "or", "both": "and", "denial": "not", "negative": "negate"}
_MOST_ARGUMENTS = {"min": MAX_LENGTH, "max": MAX_LENGTH, "round": 2, "log": 2}


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, start="either", parser="lalr")


def parse_expression(text: str) -> Expression:
    if len(text) > MAX_LENGTH:
        raise InputError(f"an expression may have at most {MAX_LENGTH:,} characters")
    try:
        return _build(_parser().parse(text), 0)
    except UnexpectedInput as error:
        ended = getattr(getattr(error, "token", None), "type", "") == "$END"
        where = "it ends too soon" if ended else f"at {text[error.pos_in_stream :][:20]!r}"
        raise InputError(f"cannot read the expression {text.strip()[:200]!r}: {where}") from None


def _build(node: Tree[Token] | Token, depth: int) -> Expression:
    if depth > MAX_DEPTH:
        raise InputError(f"an expression may be nested at most {MAX_DEPTH} deep")
    if isinstance(node, Token):
        return _leaf(node)
    kind, children = str(node.data), node.children

    def parts(nodes: list[Tree[Token] | Token]) -> list[Expression]:
        return [part for child in nodes for part in _spread(child, depth + 1)]

    if kind == "binary":
        symbol = {"%": "%%", "**": "^"}.get(str(children[1]), str(children[1]))
        return call(symbol, *parts([children[0], children[2]]))
    if kind == "member":
        return call("in", *parts(children))
    if kind == "stranger":
        return call("not", call("in", *parts(children)))
    if kind == "function":
        return _function(str(children[0]), parts(children[1:]))
    if kind == "positive":
        return _build(children[1], depth + 1)
    return call(_OPERATORS[kind], *parts(children[1:] if kind == "negative" else children))


def _spread(node: Tree[Token] | Token, depth: int) -> list[Expression]:
    """The expressions that a node stands for: several, if it is a list or a span such as 1:3."""
    if isinstance(node, Tree) and node.data == "options":
        return [part for child in node.children for part in _spread(child, depth)]
    if isinstance(node, Tree) and node.data == "span":
        low, high = sorted(int(_number(str(end))) for end in node.children)
        if high - low > 1000:
            raise InputError(f"the span {low}:{high} is too long; compare with < and > instead")
        return [Literal(k) for k in range(low, high + 1)]
    return [_build(node, depth)]


def _function(name: str, arguments: list[Expression]) -> Expression:
    if (rewritten := _rewritten(name, arguments)) is not None:
        return rewritten
    if name not in ARITHMETIC and name != "is.na":
        raise InputError(f"the function {name}() is not supported")
    if len(arguments) > _MOST_ARGUMENTS.get(name, 1):
        raise InputError(f"{name}() is given too many arguments")
    return call(name, *arguments)


def _rewritten(name: str, arguments: list[Expression]) -> Expression | None:
    """R's functions that our operators can express."""
    first, *rest = arguments
    match name, len(arguments):
        case "any" | "all", _:
            return call("or" if name == "any" else "and", *arguments)
        case "c" | "as.character" | "as.logical", 1:
            return first
        case "as.double", 1:
            return call("as.numeric", first)
        case "isTRUE" | "isFALSE", 1:
            return call("in", first, Literal(name == "isTRUE"))
        case "xor", 2:
            return call("!=", call("not", first), call("not", rest[0]))
        case "ifelse", 3:
            return call(name, *arguments)
    return None


def _leaf(token: Token) -> Expression:
    text = str(token)
    if token.type == "NUMBER":
        return Literal(_number(text))
    if token.type == "STRING":
        return Literal(text[1:-1])
    return Literal(_BOOLEANS[text]) if text in _BOOLEANS else Name(text.strip("`"))


def _number(text: str) -> float:
    number = as_number(text.removesuffix("L"))
    if number is None:
        raise InputError(f"the number {text[:40]} is too large")
    return number
