"""The one reading of numbers in sheets: decimal marks, thousands separators and missing values."""

import math
import re
import unicodedata
from collections.abc import Iterable

from coup.errors import InputError
from coup.spaces.values import as_number
from experiments.readers.edition import first_edition

MISSING = frozenset(("", "na", "<na>", "n/a", "#n/a", "nan", "none", "null", "?", "-", "--"))

_INFINITY = re.compile(r"([-−+]?)(inf|infinity|∞)", re.IGNORECASE)
_GROUPING = re.compile(r"(?<=\d)[ \u00a0\u202f'’](?=\d{3}(\D|$))")
_COULD_BE_THOUSANDS = re.compile(r"[-−+]?[1-9]\d{0,2}[.,]\d{3}")
_SPREADSHEET_ERROR = re.compile(r"#(DIV/0!|VALUE!|REF!|NUM!|NULL!|NAME\?|#{3,})")
_ACCOUNTED = re.compile(r"\(\d[\d.]*\)|\d[\d.]*-")  # negative, to an accountant
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


def is_number(cell: str) -> bool:
    """Under either decimal mark."""
    text = _ungrouped(cell)
    return as_number(text.replace(",", ".")) is not None or any(
        pattern.fullmatch(text) for pattern in (_INFINITY, *_GROUPED.values())
    )


def _ungrouped(cell: str) -> str:
    text = _GROUPING.sub("", cell).replace("−", "-")
    wide = not text.isascii() and all(unicodedata.east_asian_width(c) in ("F", "Na") for c in text)
    return unicodedata.normalize("NFKC", text) if wide else text


class Numbers:
    """Reads the numbers of one sheet, which must agree on a decimal mark."""

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        certain: set[str] = set()
        doubtful: set[str] = set()
        padded = False  # such as 1.200
        longest_whole = 0
        for cell in cells:
            cell = cell if cell.isascii() or first_edition() else _ungrouped(cell)
            marks = [character for character in cell if character in ".,"]
            if not marks:
                digits = cell.lstrip("-+0")
                longest_whole = max(longest_whole, len(digits) * digits.isdigit())
            elif _COULD_BE_THOUSANDS.fullmatch(cell):
                doubtful.add(marks[0])
                padded |= cell.endswith("0")
            elif marks.count(marks[-1]) == 1:
                certain.add(marks[-1])
            elif not first_edition() and is_number(cell):
                certain.add("." if marks[-1] == "," else ",")
        usual = _usual_marks(delimiter, padded, longest_whole)
        self._marks = certain or (doubtful & usual if len(doubtful) == 1 else set())

    def read(self, cell: str) -> float:
        if infinite := _INFINITY.fullmatch(cell):
            return math.inf if infinite[1] in ("", "+") else -math.inf
        number = as_number(self.plain(cell))
        if number is None or abs(number) > 1.7976931348623157e308:
            raise InputError(f"{cell[:100]!r} is not a number, nor inf.")
        return float(number)

    def plain(self, cell: str) -> str:
        """The same digits, with a decimal point and no separators."""
        text = _ungrouped(cell)
        if "." not in text and "," not in text:
            return text
        if len(self._marks) == 1:
            (mark,) = self._marks
            other = "," if mark == "." else "."
            if other not in text or _GROUPED[mark].fullmatch(text):
                return text.replace(other, "").replace(",", ".")
        if not is_number(cell):
            return cell
        raise InputError(
            f"{cell!r} is ambiguous: the file does not show whether its decimal mark is the point "
            "or the comma. Use one, with no thousands separators, and write one number with a "
            "fourth decimal, as in 1.2000."
        )


def _usual_marks(delimiter: str, padded: bool, longest_whole: int) -> set[str]:
    """The marks that are decimal ones in 1.234 and 1,234, when no other cell settles it."""
    if first_edition():
        return {".", ","} if delimiter == ";" else {"."}
    if longest_whole > 3:  # so thousands are not separated
        return {".", ","}
    if longest_whole and (padded or delimiter == "\t"):  # 1.200 beside 950, and not 950.000
        return set()
    return {","} if delimiter == ";" else {"."}


class Words:
    """Reads the cells of a sheet that holds text as well as numbers, such as parameters' values.

    Between commas or spaces, `64,64` may as well be a list: a decimal comma needs other evidence.
    """

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        numeric = {cell for cell in cells if " " not in cell and is_number(cell)}
        self._doubtful = {cell for cell in numeric if "," in cell}
        if delimiter in ";\t" or any(re.match(r"-?0,\d\d|.*\.", cell) for cell in self._doubtful):
            self._doubtful = set()
        elif any("." in cell for cell in numeric) or not self._doubtful:
            self._doubtful = set(filter(_GROUPED["."].fullmatch, self._doubtful))
            numeric = {cell for cell in numeric if not cell.isascii()}  # the rest need no change
        self._numeric, self._numbers = numeric, Numbers(numeric, delimiter)

    def read(self, cell: str) -> str:
        if cell in self._doubtful:
            raise InputError(
                f"{cell!r} is ambiguous: it may be a number or a list. Write a number with a "
                "decimal point and no thousands separators; give lists in YAML."
            )
        if _SPREADSHEET_ERROR.fullmatch(cell):
            raise InputError(f"{cell} is a spreadsheet's error, and no value.")
        if _ACCOUNTED.fullmatch(cell):
            raise InputError(f"{cell!r} is ambiguous. Write a negative number with - in front.")
        return self._numbers.plain(cell) if cell in self._numeric else cell
