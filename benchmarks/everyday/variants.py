"""A workload by its name, DATA[+MODIFIER...]. `fds` and `fds+order+count` hold the same rows."""

import json
import random

from benchmarks.everyday.data import DATA, into
from benchmarks.tables.files import write_rows

MODIFIERS = {}


@into(MODIFIERS)
def cost(w, rng):
    """A cost column, from 1 to 1,000."""
    header, rows = w.tables["t"]
    w.tables["t"] = [*header, "trust"], [(*row, rng.randint(1, 1000)) for row in rows]
    w.relations.setdefault("t", {})["cost"] = "trust"


@into(MODIFIERS)
def soft(w, rng):
    """Every rule is soft and counts its violations, of which rows/50 may stay."""
    w.soft, w.hard = w.hard, []
    w.top |= {"measure": "value", "epsilon": len(w.tables["t"][1]) // 50}


@into(MODIFIERS)
def keep(w, rng):
    """never_lose: each value of the first column (of `state`, if there is one) keeps a row."""
    header, _ = w.tables["t"]
    w.never_lose.append(f"t({'state' if 'state' in header else header[0]}: x)")


@into(MODIFIERS)
def pad(w, rng):
    """pad_with_null in every relation."""
    for name in w.tables:
        w.relations.setdefault(name, {})["pad_with_null"] = True


@into(MODIFIERS)
def one_key(w, rng):
    """Without the key on email."""
    w.hard.remove("key t(email)")


def setting(name, **top):
    MODIFIERS[name] = lambda w, rng: w.top.update(top)


def command(name, words):
    MODIFIERS[name] = lambda w, rng: setattr(w, "command", words(w))


setting("order", minimality="order")
setting("insert", allow=["insert", "delete"])
setting("update", allow=["update"])
setting("update-delete", allow=["update", "delete"])
for _name in ("cq", "count", "sum", "total"):
    command(_name, lambda w, name=_name: ["query", "-q", w.queries[name]])
command("classify", lambda w: ["repair", "--classify"])
command("repairs", lambda w: ["repairs"])
command("check", lambda w: ["check"])


def toml(w):
    def pairs(keys):
        return [f"{key} = {json.dumps(value)}" for key, value in keys.items()]

    lines = [*pairs(w.top), "[constraints]", *pairs({"hard": w.hard, "soft": w.soft})]
    lines += ["[queries]", *pairs({"never_lose": w.never_lose})] if w.never_lose else []
    for name, keys in w.relations.items():
        lines += [f"[relations.{name}]", *pairs(keys)]
    return "\n".join(lines) + "\n"


def workload(name, rows, seed):
    data, *modifiers = name.split("+")
    rng = random.Random(seed)
    w = DATA[data](rows, rng)
    for modifier in modifiers:
        MODIFIERS[modifier](w, rng)
    return w


def write(name, rows, seed, folder):
    w = workload(name, rows, seed)
    for relation, (header, body) in w.tables.items():
        write_rows(folder / f"{relation}.csv", header, body)
    (folder / "spec.toml").write_text(toml(w))
