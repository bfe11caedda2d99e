"""A line of text to tokens. Typographic variants are settled here, with their columns kept."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Set
from dataclasses import dataclass

from lark import Token

from kermack.errors import ModelError, Place
from kermack.messages import _
from kermack.model.spelling import spell

DEEPEST = 100

# One character for one, so that columns stay true.
_PLAIN = str.maketrans(
    dict.fromkeys("−–—‐‑‒", "-")
    | dict.fromkeys("×·⋅∙∗•", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("′’‘´`ʹʼ", "'")
    | dict.fromkeys("“”„", '"')
    | dict.fromkeys("∼˜", "~")
    | dict.fromkeys("\u200b\u200c\u200d\u2060\u2061\u2062\ufeff\u00ad", " ")
    | {"ˆ": "^", "＝": "=", "：": ":", "（": "(", "）": ")", "，": ","}
)
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_NAME = rf"[^\W\d{_SUPERSCRIPTS}](?:_\{{\w+\}}|[^\W{_SUPERSCRIPTS}]|[\u0300-\u036f])*"
_ORDER = rf"\^?[2-9]|[{_SUPERSCRIPTS[2:]}]"
# Only a whole left-hand side may introduce a derivative: elsewhere d1/d2 and delta/dose are quotients.
DERIVATIVE = re.compile(
    rf"[d𝑑](?P<order>{_ORDER})?\s?(?P<name>{_NAME}|\({_NAME}\))(?:\((?P<argument>{_NAME})\))?"
    rf"\s*/\s*[d𝑑]\s?(?P<variable>{_NAME})(?(order)(?:{_ORDER})?)"
)
_TOKEN = re.compile(
    rf"""(?P<SPACE>\s+)
    |(?P<NUMBER>(?:[0-9]+(?:_[0-9]{{3}})*(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?%?)
    |(?P<SUPERSCRIPT>[⁻⁺]?[{_SUPERSCRIPTS}]+)
    |(?P<NAME>{_NAME}['″‴]*)
    |(?P<STRING>"[^"]*")
    |(?P<_ARROW>-+>|[→⟶⇒➔])
    |(?P<COMPARE><=|>=|==|!=|[<>≤≥≠⩽⩾])
    |(?P<_CARET>\^|\*\*)
    |(?P<PLUS>\+)|(?P<MINUS>-)|(?P<TIMES>\*)|(?P<DIVIDE>/)
    |(?P<_COLON>:)|(?P<_EQUALS>=)|(?P<_TILDE>~)|(?P<_COMMA>,)|(?P<_IN>∈)
    |(?P<_LPAREN>[({{])|(?P<_RPAREN>[)}}])|(?P<_LBRACKET>\[)|(?P<_RBRACKET>\])""",
    re.VERBOSE,
)
_MARKED_NUMBER = re.compile(r"[0-9]+(?:[.,][0-9]+)+(?:[eE][-+]?[0-9]+)?%?")
_KEYWORDS = {"in": "_IN", "and": "_AND", "or": "_OR", "not": "_NOT"}
_COMPARISONS = {"≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=", "≠": "!="}
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
MAYBE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")


@dataclass(frozen=True)
class Line:
    file: str
    number: int
    text: str

    def place(self, start: int, end: int) -> Place:
        return Place(self.file, self.number, self.text, start, end)

    @property
    def code(self) -> str:
        """The line in plain characters, less its comment and a closing `;` or `,`."""
        plain = self.text.translate(_PLAIN)
        before_comment = re.match(r'(?:"[^"]*"|[^#])*', plain)
        return (before_comment.group() if before_comment else plain).rstrip().rstrip(";,").rstrip()


def tokenize(line: Line, start: int, time: str, variables: Set[str]) -> Iterator[Token]:
    """The tokens from column `start` on. A derivative of one of `variables` is a name that ends in primes."""
    code = line.code
    opened: list[int] = []
    position, name_end = start, -1
    while position < len(code):
        kind, value, end = _next(line, code, position, bool(opened), time, variables)
        place = line.place(position, end)
        if kind in ("_LPAREN", "_LBRACKET"):
            opened.append(position)
            if len(opened) > DEEPEST:
                raise ModelError(
                    _("brackets are nested deeper than the limit of {limit}", limit=DEEPEST), place
                )
        elif kind in ("_RPAREN", "_RBRACKET"):
            if not opened or _CLOSERS[code[opened.pop()]] != value:
                raise ModelError(
                    _("this {bracket} closes nothing", bracket=value), place, _("remove it, or open it")
                )
        if kind == "_LPAREN" and name_end >= 0:
            kind = "_APPLY"
        if kind != "SPACE":
            yield Token(kind, value, start_pos=position, end_pos=end)
            name_end = end if kind == "NAME" else -1
        position = end
    if opened:
        bracket = code[opened[-1]]
        raise ModelError(
            _("this {bracket} is never closed", bracket=bracket),
            line.place(opened[-1], opened[-1] + 1),
            _("add {bracket}", bracket=_CLOSERS[bracket]),
        )


def _next(
    line: Line, code: str, at: int, in_brackets: bool, time: str, variables: Set[str]
) -> tuple[str, str, int]:
    if match := DERIVATIVE.match(code, at):
        name, variable, order = derivative_parts(match)
        if variable == time and name in variables:
            return "NAME", name + "'" * order, match.end()
    if (match := _MARKED_NUMBER.match(code, at)) and (not in_brackets or "," not in match.group()):
        if "," in match.group() or match.group().count(".") > 1:
            return "NUMBER", _with_decimal_point(match.group(), line.place(*match.span())), match.end()
    match = _TOKEN.match(code, at)
    if not match or not match.lastgroup:
        raise ModelError(
            _("syntax error: {character} has no meaning in a model", character=_shown(line.text[at])),
            line.place(at, at + 1),
            _character_hint(code[at]),
        )
    kind, text = match.lastgroup, match.group()
    if kind == "NAME":
        return _KEYWORDS.get(text, kind), _name(text), match.end()
    if kind == "SUPERSCRIPT":
        return kind, unicodedata.normalize("NFKC", text).replace("−", "-"), match.end()
    return kind, _COMPARISONS.get(text, text), match.end()


def derivative_parts(match: re.Match[str]) -> tuple[str, str, int]:
    """The name, the independent variable and the order of a match of DERIVATIVE."""
    order = int(unicodedata.normalize("NFKC", match["order"] or "1").lstrip("^"))
    variable = spell(match["variable"])
    return (
        spell(match["name"].strip("()")),
        variable.removesuffix(str(order)) if order > 1 else variable,
        order,
    )


def _name(text: str) -> str:
    """Dots over a letter are primes; two dots only over a lone letter, since words have them too."""
    stem = unicodedata.normalize("NFKC", text).replace("′", "'")
    primes = stem.count("'")
    letters = unicodedata.normalize("NFD", stem.rstrip("'"))
    if "\u0307" in letters:
        letters, primes = letters.replace("\u0307", ""), primes + letters.count("\u0307")
    elif letters[1:] == "\u0308":
        letters, primes = letters[0], primes + 2
    return spell(letters) + "'" * primes


def _with_decimal_point(text: str, place: Place) -> str:
    decimal = text.replace(",", ".")
    if decimal.count(".") > 1:
        groups = re.split(r"[.,]", text)
        marks = re.findall(r"[.,]", text)
        plain = "".join(groups) if len(set(marks)) == 1 else f"{''.join(groups[:-1])}.{groups[-1]}"
        raise ModelError(
            _("{text} has thousands marks, which a model does not take", text=text),
            place,
            _("write {text}", text=plain),
        )
    if MAYBE_THOUSANDS.fullmatch(text):
        whole, decimal = readings(text)
        raise ModelError(
            _("{text} may mean {whole} or {decimal}", text=text, whole=whole, decimal=decimal),
            place,
            _("write {whole} or {decimal}", whole=whole, decimal=decimal),
        )
    return decimal


def readings(text: str) -> tuple[str, str]:
    """A number like 30.000 with its mark as one of thousands, and as a decimal point."""
    whole, fraction = re.split(r"[.,]", text)
    return whole + fraction, f"{whole}.{fraction}".rstrip("0").rstrip(".")


def _shown(character: str) -> str:
    return character if character.isprintable() else f"U+{ord(character):04X}"


def _character_hint(character: str) -> str:
    hints = {
        "\\": _("write LaTeX commands as plain text: beta, a / b"),
        ";": _("write one statement a line"),
        "|": _("write abs(x)"),
        "√": _("write sqrt(x)"),
        "&": _("write and"),
        "%": _("a comment starts with #"),
        '"': _("this quotation mark is never closed"),
    }
    return hints.get(character, _("remove it"))
