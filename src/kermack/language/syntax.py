"""Text to one syntax tree a line."""

from __future__ import annotations

import functools
import re
from collections.abc import Set
from dataclasses import dataclass
from importlib import resources

from lark import Lark, Token, Tree
from lark.exceptions import UnexpectedToken

from kermack.errors import ModelError, Place
from kermack.language.tokens import DEEPEST, DERIVATIVE, Line, derivative_parts, tokenize
from kermack.messages import _, nearest
from kermack.model.spelling import spell

Node = Tree[Token]

_HEADERS = ("title", "time", "start", "independent")
_STARTS = {"observe": "observe", "estimate": "names", "infected": "names", "infections": "routes"}
_KEYWORD = re.compile(
    r"\s*(?:(title|time|start|independent|infected|infections)\s*:|(observe|estimate)(?:\s*:|\s+(?![\s=~(]|->|in\b)|$))\s*",
    re.IGNORECASE,
)
_DERIVATIVE_IN_TEXT = re.compile(r"(?<![^\W\d])" + DERIVATIVE.pattern)
_UNSUPPORTED = re.compile(r"\s*(at|from|every|when|scenario|set)\s+(?!->|\+).*:")


@dataclass(frozen=True)
class Statement:
    """A line, with its `kind`. A header has `text` where the others have a `tree`."""

    kind: str
    line: Line
    tree: Node
    start: int = 0
    text: str = ""

    def place(self, node: Node | Token | None = None) -> Place:
        if isinstance(node, Token):
            return self.line.place(node.start_pos or 0, node.end_pos or 0)
        if node is None or node.meta.empty:
            code = self.line.code
            return self.line.place(self.start or len(code) - len(code.lstrip()), len(code))
        return self.line.place(node.meta.start_pos, node.meta.end_pos)

    def written(self, node: Node | Token) -> str:
        place = self.place(node)
        return self.line.text[place.start : place.end]

    def error(self, node: Node | Token | None, message: str, hint: str = "") -> ModelError:
        return ModelError(message, self.place(node), hint)


def branches(node: Node) -> list[Node]:
    return [child for child in node.children if isinstance(child, Tree)]


def tokens(node: Node) -> list[Token]:
    return [child for child in node.children if isinstance(child, Token)]


def read_statements(text: str, file: str) -> tuple[list[Statement], str]:
    """The statements of a text, and the name of its independent variable."""
    lines = [
        Line(file, number, content) for number, content in enumerate(re.split(r"\r\n?|\n", text), start=1)
    ]
    lines = [line for line in lines if line.code.strip()]
    time, variables = _find_derivatives(lines)
    return [read_statement(line, time, variables) for line in lines], time


def read_statement(line: Line, time: str, variables: Set[str]) -> Statement:
    code = line.code
    keyword = _KEYWORD.match(code)
    kind = (keyword[1] or keyword[2]).lower() if keyword else ""
    start = keyword.end() if keyword else 0
    if kind in _HEADERS:
        # A title keeps its own dashes and quotes, and a # that does not stand alone.
        text = re.split(r"\s#(?:\s|$)", line.text[start:])[0] if kind == "title" else code[start:]
        return Statement(kind, line, Tree(kind, []), start, " ".join(text.split()))
    if unsupported := _UNSUPPORTED.match(code):
        raise ModelError(
            _("events, scenarios and index sets are not supported yet"),
            line.place(*unsupported.span(1)),
            _("a rate can change in time through if(t < 20, a, b)"),
        )
    tree = _parse(line, list(tokenize(line, start, time, variables)), _STARTS.get(kind, "statement"))
    statement = Statement(kind or str(tree.data), line, tree, start)
    if (
        _depth(tree) > 4 * DEEPEST + 10
        or _depth(tree, ("power", "sign", "negated", "both", "either")) > DEEPEST
    ):
        raise statement.error(
            None, _("the expression is nested deeper than the limit of {limit}", limit=DEEPEST)
        )
    return statement


def _find_derivatives(lines: list[Line]) -> tuple[str, set[str]]:
    """The independent variable, and what is differentiated in Leibniz's notation."""
    time, variables = _stated_variable(lines), set()
    for line in lines:
        left, equals, _right = line.code.partition("=")
        if not equals or ":" in left or _KEYWORD.match(line.code):
            continue
        for match in _DERIVATIVE_IN_TEXT.finditer(left):
            name, variable, _order = derivative_parts(match)
            if left[: match.start()].strip() and len(variable) > 1 and variable not in (time, "tau"):
                continue
            if time not in (None, variable):
                raise ModelError(
                    _(
                        "this derivative is in {variable}, but an earlier one is in {time}",
                        variable=variable,
                        time=time,
                    ),
                    line.place(*match.span()),
                    _("a model has one independent variable"),
                )
            time = variable
            variables.add(name)
    if time is None:
        # Without Leibniz's notation, y'(x) = ... also names the variable.
        primed = (re.match(r"\s*\w+'+\(([^\W\d]+)\)\s*=", line.code) for line in lines)
        time = next((spell(match[1]) for match in primed if match), "t")
    return time, variables


def _stated_variable(lines: list[Line]) -> str | None:
    """The name on the `independent:` line."""
    for line in lines:
        if (keyword := _KEYWORD.match(line.code)) and (keyword[1] or "").lower() == "independent":
            name = spell(line.code[keyword.end() :])
            if not name.isidentifier():
                place = line.place(keyword.end(), len(line.code))
                raise ModelError(_("a name is expected here"), place, _("write it as: independent: x"))
            return name
    return None


@functools.cache
def _parser() -> Lark:
    grammar = resources.files(__package__).joinpath("grammar.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", start=["statement", *set(_STARTS.values())], propagate_positions=True)


def _parse(line: Line, found: list[Token], start: str) -> Node:
    parser = _parser().parse_interactive(start=start)
    end = len(line.code)
    for index, token in enumerate([*found, Token("$END", "", start_pos=end, end_pos=end + 1)]):
        try:
            tree = parser.feed_token(token)
        except UnexpectedToken:
            raise _syntax_error(line, found[:index], token, start) from None
    return tree  # type: ignore[no-any-return]


def _syntax_error(line: Line, before: list[Token], token: Token, start: str) -> ModelError:
    place = line.place(token.start_pos or 0, token.end_pos or 0)
    kinds = [earlier.type for earlier in before]
    message = _("syntax error: {text} is not expected here", text=line.text[place.start : place.end])
    if token.type == "$END":
        message = _("syntax error: the line ends too soon")
    keyword = nearest(before[0], [*_HEADERS, *_STARTS]) if start == "statement" and before else None
    if start == "names" and "every" in before:
        message, hint = _("piecewise estimates are not supported yet"), ""
    elif token.type == "STRING":
        hint = _("quotes belong only around the column name of an observe line")
    elif token.type == "_COMMA" and "_EQUALS" in kinds and "=" in line.code[place.end :]:
        hint = _("write one statement a line")
    elif token.type == "DIVIDE" and kinds[-1:] == ["DIVIDE"]:
        hint = _("a comment starts with #")
    elif token.type == "$END" and start == "statement" and _is_cut(kinds):
        hint = _("a statement cannot run over several lines; join them")
    elif start == "observe" and kinds == ["NAME"] and token.type == "NAME":
        hint = _("put a name with spaces in quotation marks")
    elif token.type == "_COMMA" and kinds[-1:] == ["NUMBER"]:
        hint = _("inside brackets a comma always separates; write a decimal point")
    elif kinds and kinds[-1] in ("PLUS", "MINUS", "TIMES", "DIVIDE", "_CARET", "_EQUALS", "_COLON", "_COMMA"):
        hint = _("a number or a name should follow {text}", text=str(before[-1]))
    elif start == "observe":
        hint = _("write it as: observe cases = new(S -> I) ~ poisson")
    elif start == "routes":
        hint = _("write it as: infections: S -> E, V -> E")
    elif start == "names":
        hint = _("list names, with commas between them")
    elif "_ARROW" in kinds and "_COLON" not in kinds:
        hint = _("a flow has its rate after a colon: S -> I : beta * S * I / N")
    elif "_IN" in kinds:
        hint = _("write a range as: in [0.1, 10]")
    elif keyword and "_ARROW" not in kinds:
        hint = _("did you mean {name}?", name=keyword)
    elif token.type == "_EQUALS":
        hint = _("write one statement a line; a comparison is written ==")
    else:
        hint = _("a line is a flow (S -> I : rate), an equation (dS/dt = ...) or a value (beta = 0.3)")
    return ModelError(message, place, hint)


def _is_cut(kinds: list[str]) -> bool:
    """Whether a line looks like one half of a long sum."""
    return bool({"PLUS", "MINUS"} & {*kinds[:1], *kinds[-1:]})


def _depth(tree: Node, counted: tuple[str, ...] = ()) -> int:
    deepest, pending = 0, [(tree, 0)]
    while pending:
        node, depth = pending.pop()
        deepest = max(deepest, depth)
        pending += [(child, depth + (not counted or child.data in counted)) for child in branches(node)]
    return deepest
