"""The little Jinja that tests and views mostly hold: ref, source, var and config. Nothing is ever executed."""

import ast
import re
from collections.abc import Callable
from typing import Any

from repairsat.errors import SpecError
from repairsat.logic.caret import excerpt
from repairsat.tasks.init.dbt.project import Node, Project

_TAG = re.compile(r"\{#.*?#\}|\{\{[-+]?(?P<value>.*?)-?\}\}(?!\})|\{%.*?%\}", re.DOTALL)
_CONSTANTS = {"true": True, "false": False, "none": None}


def rendered(text: str, project: Project, sql_name: Callable[[Node], str]) -> str:
    def replacement(tag: re.Match[str]) -> str:
        if tag[0].startswith("{#") or _call(tag["value"] or "", "config"):
            return ""
        value = _value(_expression(tag["value"] or ""), project, tag[0])
        return sql_name(value) if isinstance(value, Node) else str(value)

    return _TAG.sub(replacement, text)


def referred_node(text: str, project: Project) -> Node | None:
    """For `ref('orders')` or `source('shop', 'orders')`, with or without braces. None for other texts."""
    tag = _TAG.fullmatch(text.strip())
    call = _call((tag and tag["value"]) or text, "ref", "source", "get_where_subquery")
    node = _value(call, project, text) if call else None
    return node if isinstance(node, Node) else None


def config_in(sql: str) -> dict[str, Any]:
    """What the file's `config(...)` sets. A value that is computed stays a template."""
    config = {}
    for call in (_call(tag["value"] or "", "config") for tag in _TAG.finditer(sql)):
        for keyword in call.keywords if call else ():
            try:
                config[keyword.arg or ""] = _value(keyword.value, Project(), sql)
            except SpecError:
                config[keyword.arg or ""] = f"{{{{ {ast.unparse(keyword.value)} }}}}"
    return config


def _expression(text: str) -> ast.expr | None:
    """Calls and literals are spelled in Jinja as in Python."""
    try:
        return ast.parse(f"({text.strip()})", mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def _call(text: str, *functions: str) -> ast.Call | None:
    call = _expression(text)
    return call if isinstance(call, ast.Call) and getattr(call.func, "id", None) in functions else None


def _value(node: ast.expr | None, project: Project, text: str) -> object:
    match node:
        case ast.Constant(value):
            return value
        case ast.Name(name) if name in _CONSTANTS:
            return _CONSTANTS[name]
        case ast.Call(ast.Name(function), operands, keywords):
            arguments = [_value(each, project, text) for each in operands]
            named = {each.arg: _value(each.value, project, text) for each in keywords}
            match function, arguments:
                case "ref", [*_, str()]:
                    return project.ref(*map(str, arguments), version=named.get("version", named.get("v")))
                case "source", [str(source), str(name)]:
                    return project.source(source, name)
                case "get_where_subquery", [Node() as inner]:  # dbt puts this around the model of a generic test
                    return inner
                case "var", [str(name), *default] if name in project.variables or default:
                    setting = project.variables[name] if name in project.variables else default[0]
                    if "{{" not in str(setting):
                        return setting
    raise SpecError(f"Only dbt can work out {excerpt(text)}. Run `dbt compile`, and give the project's folder.")
