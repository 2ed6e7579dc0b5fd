"""For many literals at once: is there a best model in which this one is true?"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from repairsat import limits, shortcuts
from repairsat.arrays import Ints, Mask, Ragged, distinct, first_copies, scrambled
from repairsat.errors import TimeLimitError
from repairsat.sat.circuit import FALSE, TRUE, Circuit, literal_keys, read
from repairsat.sat.solver import Oracle
from repairsat.solve.optima import Optima
from repairsat.solve.questions.region import Region
from repairsat.solve.questions.symmetry import first_alike

ALL_BITS = np.uint64(2**64 - 1)
_LEAST_BATCH = 500


def attainable(optima: Optima, circuit: Circuit, literals: Ints, oracle: Oracle) -> tuple[Mask, Mask]:
    """The literals that are true in some best model, and those that the deadline left undecided."""
    found, undecided = literals == TRUE, np.abs(literals) != TRUE
    if not optima.proved:
        return found, undecided
    if undecided.any() and optima.by_scenarios:
        at = np.flatnonzero(undecided)
        found[at] = read(circuit.evaluate(_random_models(optima)), literals[at]) != 0
        # A choice has at least two options, so each of its literals is true in some model and false in another.
        plain = at[np.abs(literals[at]) <= optima.variable_count]
        found[plain] |= optima.choice_of[np.abs(literals[plain])] >= 0
        undecided &= ~found
        plain = plain[undecided[plain]]
        undecided[plain] = ~_is_denied(optima, literals[plain])
    at = np.flatnonzero(undecided)
    asked = first_alike(optima, literals[at]) if len(at) and shortcuts.enabled("symmetry") else literals[at]
    # Neighbouring answers tend to depend on the same components, so their order is kept.
    first = first_copies([literal_keys(asked)], len(at))
    own = np.flatnonzero(first == np.arange(len(at)))
    found[at[own]], undecided[at[own]] = _by_search(optima, circuit, asked[own], oracle)
    found[at], undecided[at] = found[at[first]], undecided[at[first]]
    return found, undecided


def _is_denied(optima: Optima, literals: Ints) -> Mask:
    """Whether a unit clause of a narrowed part forbids the literal, as in a component that loses nothing.

    Asking about these would load their components, and the solver would have to satisfy them again in each call.
    """
    components, denied = optima.components, np.zeros(2 * optima.variable_count + 1, bool)
    asked = distinct(optima.component_of[np.abs(literals)])
    asked = asked[asked >= 0]
    by_part = Ragged.grouped(components.part_of[asked], asked, len(components.parts))
    for number in np.flatnonzero(by_part.lengths).tolist():
        clauses, copies = optima.best_part(number).clauses, by_part[number]
        members = components.variables.take(copies).values.reshape(len(copies), -1)
        units = clauses.keep_lists(clauses.lengths == 1).values
        units = units[(np.abs(units) > TRUE) & (np.abs(units) < members.shape[1] + 2)]
        denied[-np.sign(units) * members[:, np.abs(units) - 2]] = True
    return denied[literals]


def _by_search(optima: Optima, circuit: Circuit, literals: Ints, oracle: Oracle) -> tuple[Mask, Mask]:
    """Ask for a model with any literal that has not been seen true, until there is none."""
    found, undecided = np.zeros(len(literals), bool), np.ones(len(literals), bool)
    # Loading a large component pays only if the batch is large too.
    size = max([_LEAST_BATCH, *(part.size // 5 for part in optima.components.parts)])
    with suppress(TimeLimitError):
        for start in range(0, len(literals), size):
            limits.progress(f"{start:,} of {len(literals):,} open answers")
            limits.check_deadline()
            batch = np.arange(start, min(start + size, len(literals)))
            region = Region(optima, circuit, literals[batch], oracle)
            wanted = region.renamed(literals[batch])
            while len(batch) and (model := region.model_with_any(distinct(wanted))) is not None:
                true = read(model, wanted)
                found[batch[true]], undecided[batch[true]] = True, False
                batch, wanted = batch[~true], wanted[~true]
            undecided[batch] = False
    return found, undecided


def with_constants_found(optima: Optima, literals: Ints, oracle: Oracle) -> Optima:
    """The same best models, where each of these literals of the formula that none makes true translates to false."""
    found, undecided = attainable(optima, optima.new_circuit(), optima.translate(literals), oracle)
    never, literal_of = literals[~found & ~undecided], optima.literal_of.copy()
    literal_of[np.abs(never)] = -np.sign(never)
    return replace(optima, literal_of=literal_of)


def model_with(optima: Optima, circuit: Circuit, literal: int, oracle: Oracle) -> Mask | None:
    """A best model in which the literal is true, if there is one."""
    if literal == FALSE:
        return None
    if read(circuit.evaluate(optima.model), np.array([literal]))[0]:
        return optima.model
    region = Region(optima, circuit, np.array([literal]), oracle)
    model = region.model_with_all(region.renamed(np.array([literal])))
    return None if model is None else region.whole_model(model)


def _random_models(optima: Optima) -> Ints:
    """64 best models, one in each bit of a word: the components as solved, and the choices at random."""
    words = np.where(optima.model, ALL_BITS, np.uint64(0))
    choices = optima.choices
    chosen = np.zeros(len(choices.values), np.uint64)
    starts, lengths = choices.offsets[:-1], choices.lengths
    pairs = starts[lengths == 2]
    chosen[pairs] = scrambled(pairs)
    chosen[pairs + 1] = ~chosen[pairs]
    starts, lengths = starts[lengths > 2], lengths[lengths > 2]
    for bit in range(64 if len(starts) else 0):
        picks = (scrambled(64 * starts + bit) >> np.uint64(32)).astype(np.int64) % lengths
        chosen[starts + picks] |= np.uint64(1 << bit)
    words[np.abs(choices.values)] = np.where(choices.values > 0, chosen, ~chosen)
    return words
