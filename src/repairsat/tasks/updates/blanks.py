"""The rows whose reference the remedy "set null" may blank: those whose parents are all missing or in doubt.

A row is in doubt if it breaks a rule, or would once other rows in doubt were gone. The rest meet the rules by
themselves. Without this limit a repair could delete a sound parent just to blank its children, and so mend some other
rule of theirs more cheaply. It also spares most rows a variable.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from repairsat.arrays import Ints, Mask
from repairsat.errors import LimitError, TimeLimitError
from repairsat.ground.formulas.involvement import breaches
from repairsat.ground.model.edits import FixedWorld
from repairsat.ground.model.instance import Instance
from repairsat.ground.model.remedies import orphans
from repairsat.ground.model.rules import Rule, Rules
from repairsat.logic.formula import Count, Not, relations_of, subformulas
from repairsat.sat.circuit import TRUE, Circuit, constants

_LONGEST_CASCADE = 16  # past this many steps, every row is taken to be in doubt


def blankable(instance: Instance, rules: Rules) -> dict[str, dict[int, Ints]]:
    """By relation and attribute, the facts that may get a null there."""
    remedies = [rule.remedy for rule in rules.hard if rule.remedy and rule.remedy.action == "set null"]
    sound, found = _sound_facts(instance, rules) if remedies else {}, dict[str, dict[int, Ints]]()
    for remedy in remedies:
        facts = np.flatnonzero(orphans(remedy, instance, lambda name: constants(sound[name]), Circuit()) == TRUE)
        own = found.setdefault(remedy.child, {})
        own.update({at: np.union1d(own.get(at, facts), facts) for at in remedy.columns})
    return found


def _sound_facts(instance: Instance, rules: Rules) -> dict[str, Mask]:
    waiting = constraints = [*rules.hard, *rules.soft]
    names = relations_of(*(rule.violation for rule in constraints))
    sound = {name: np.ones(len(instance.facts(name)), bool) for name in names}
    for _ in range(0 if rules.never_gain else _LONGEST_CASCADE):  # such a query may cost any row
        try:
            lost = _drop_violators(instance, waiting, sound)
        except TimeLimitError:
            raise
        except LimitError:  # too many violations to list
            break
        if not (waiting := [rule for rule in constraints if not lost.isdisjoint(_needed(rule))]):
            return sound
    return {name: np.zeros_like(mask) for name, mask in sound.items()}


def _drop_violators(instance: Instance, rules: Sequence[Rule], sound: dict[str, Mask]) -> set[str]:
    """Unmark the sound facts that break a rule among themselves. Returns their relations."""
    places = {name: np.flatnonzero(mask) for name, mask in sound.items()}
    world, lost = FixedWorld(instance, {name: instance.facts(name).take(at) for name, at in places.items()}), set()
    for found in (each for rule in rules for each in breaches(world, rule.violation, rule.name)):
        for slot, atom in enumerate(found.atoms):
            sound[atom.relation][places[atom.relation][found.degrees(slot) > 0]] = False
            lost.add(atom.relation)
    return lost


def _needed(rule: Rule) -> frozenset[str]:
    """The relations in which a deletion can break the rule."""
    negated = (part for part in subformulas(rule.violation) if isinstance(part, Not | Count))
    return relations_of(*negated)
