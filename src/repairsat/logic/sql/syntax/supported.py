"""The nodes and arguments of a syntax tree that the translation reads. All others are refused, so none is ignored."""

import re

from sqlglot import exp

_BINARY = "this expression"
_QUERY = "with_ order limit offset"

_ARGUMENTS: dict[str, tuple[type[exp.Expr], ...]] = {
    "": (exp.Null, exp.Star, exp.CurrentDate, exp.CurrentTimestamp, exp.RowNumber, exp.Rank, exp.DenseRank),
    "this": (
        *(exp.From, exp.Where, exp.Having, exp.Paren, exp.Not, exp.Neg, exp.Boolean, exp.Var, exp.DataTypeParam),
        *(exp.Exists, exp.Any, exp.All, exp.Qualify, exp.Ntile, exp.FirstValue),
        *(exp.Sum, exp.Avg, exp.CountIf, exp.Min, exp.Max, exp.Upper, exp.Lower, exp.Length),
        *(exp.Abs, exp.Sign, exp.Floor, exp.Ceil, exp.Year, exp.Quarter, exp.Month, exp.Day),
        *(exp.Hour, exp.Minute, exp.Second, exp.DayOfWeekIso),
    ),
    _BINARY: (
        *(exp.And, exp.Or, exp.EQ, exp.NEQ, exp.LT, exp.LTE, exp.GT, exp.GTE, exp.NullSafeEQ, exp.NullSafeNEQ),
        *(exp.Add, exp.Sub, exp.Mul, exp.Div, exp.Mod, exp.Escape, exp.Filter, exp.Nullif, exp.Extract),
        *(exp.Left, exp.Right, exp.Collate, exp.Pow, exp.DateAdd),
        *(exp.Glob, exp.RegexpLike, exp.RegexpILike, exp.RegexpFullMatch),
    ),
    f"{_BINARY} negate": (exp.Like, exp.ILike, exp.Is),
    f"{_BINARY} safe": (exp.DPipe,),
    f"{_BINARY} position": (exp.Trim,),
    f"{_BINARY} replacement": (exp.Replace,),
    f"{_BINARY} distinct {_QUERY}": (exp.Union, exp.Intersect, exp.Except),
    f"expressions distinct from_ joins where group having qualify windows {_QUERY}": (exp.Select,),
    "expression": (exp.Limit, exp.Offset),
    "expressions": (exp.Order, exp.Tuple),
    "expressions recursive": (exp.With,),
    "expressions on": (exp.Distinct,),
    "this partition_by order spec alias over": (exp.Window,),
    "kind start start_side end end_side": (exp.WindowSpec,),
    "this offset default": (exp.Lag, exp.Lead),
    "expressions alias": (exp.Values,),
    "expressions all": (exp.Group,),
    "expressions safe coalesce": (exp.Concat,),
    "direction count limit_options": (exp.Fetch,),
    "rows": (exp.LimitOptions,),
    "this alias": (exp.Alias, exp.Lateral),
    "this alias joins order limit offset": (exp.Subquery,),
    "this alias joins db catalog": (exp.Table,),
    "this alias materialized": (exp.CTE,),
    "this big_int": (exp.Count,),
    "this columns": (exp.TableAlias,),
    "this decimals": (exp.Round,),
    "this desc nulls_first": (exp.Ordered,),
    "this expressions": (exp.Coalesce, exp.Anonymous),
    "this expressions ignore_nulls": (exp.Least, exp.Greatest),
    "this expressions nested": (exp.DataType,),
    "this expressions query": (exp.In,),
    "this ifs default": (exp.Case,),
    "this is_string": (exp.Literal,),
    "this low high": (exp.Between,),
    "this on using side kind method": (exp.Join,),
    "this quoted": (exp.Identifier,),
    "this start length": (exp.Substring,),
    "this substr": (exp.StrPosition,),
    "this table db catalog": (exp.Column,),
    "this to safe": (exp.Cast, exp.TryCast),
    "this true false": (exp.If,),
    "this zero_based": (exp.DayOfWeek,),
    "this zone expressions": (exp.Date,),
    "this unit": (exp.Interval, exp.DateTrunc, exp.TimestampTrunc),
}
_SUPPORTED = {kind: frozenset(names.split()) for names, kinds in _ARGUMENTS.items() for kind in kinds}

# By a node's key or "key.argument": what SQL calls it, the word to point at, and what to do instead.
_NAMES: dict[str, tuple[str, str | None, str]] = {
    "groupconcat": ("GROUP_CONCAT or STRING_AGG", None, "Select the rows themselves."),
    "max.count": ("MAX of several values", "MAX", "Use GREATEST."),
    "min.count": ("MIN of several values", "MIN", "Use LEAST."),
    "star.except_": ("EXCLUDE", "EXCLUDE", "List the columns."),
    "union.by_name": ("UNION BY NAME", "UNION", ""),
    "star.replace": ("REPLACE after *", "REPLACE", "List the columns."),
    "limit.limit_options": ("LIMIT with PERCENT or WITH TIES", "LIMIT", ""),
    "limitoptions.with_ties": ("WITH TIES", "TIES", ""),
    "table.pivots": ("PIVOT or UNPIVOT", None, ""),
    "select.locks": ("FOR UPDATE", "FOR", ""),
    "in.field": ("IN without brackets", "IN", ""),
    "intdiv": ("The operator //", "//", ""),
    "placeholder": ("A parameter", "?", "Write its value."),
}


class Refusal(Exception):
    """What is wrong with a node. `keyword` is the word near it that the message should point at."""

    def __init__(self, node: exp.Expr, message: str, keyword: str | None = None) -> None:
        self.node, self.message = node, message
        self.keyword = keyword or (sql_name(node) if isinstance(node, exp.Min | exp.Max) else None)


def unsupported(node: exp.Expr, name: str, keyword: str | None = None, remedy: str = "") -> Refusal:
    return Refusal(node, f"{name} is not supported. {remedy}".rstrip(), keyword)


def sql_name(node: exp.Expr) -> str:
    if isinstance(node, exp.Anonymous):
        return node.name.upper()
    if isinstance(node, exp.Func):
        return str(node.meta.get("written") or node.sql_name()).upper()
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", type(node).__name__).upper()


def is_aggregate(node: exp.Expr) -> bool:
    kinds = exp.Count | exp.CountIf | exp.Sum | exp.Avg | exp.Min | exp.Max | exp.Filter
    return isinstance(node, kinds) or (isinstance(node, exp.Anonymous) and sql_name(node) == "TOTAL")


def check_supported(tree: exp.Expr) -> None:
    for node in tree.dfs():
        if type(node) not in _SUPPORTED:
            raise _refusal(node, node.key, sql_name(node))
        for argument, content in node.args.items():
            if content and argument not in _SUPPORTED[type(node)]:
                inner = content[0] if isinstance(content, list) else content
                word = argument.strip("_").replace("_", " ").upper()
                place = inner if isinstance(inner, exp.Expr) else node
                raise _refusal(place, f"{node.key}.{argument}", f"{word} in {sql_name(node)}")


def _refusal(node: exp.Expr, key: str, name: str) -> Refusal:
    return unsupported(node, *_NAMES.get(key, (name, name.split()[0], "")))


def whole_number(node: exp.Expr, complaint: str) -> int:
    """A count of rows, which must be written out."""
    node = unbracketed(node)
    if not (isinstance(node, exp.Literal) and re.fullmatch("[0-9]{1,18}", node.name)):
        raise Refusal(node, complaint)
    return int(node.name)


def unbracketed(node: exp.Expr) -> exp.Expr:
    while isinstance(node, exp.Paren):
        node = node.this
    return node
