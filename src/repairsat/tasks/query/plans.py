"""A formula as the grounder takes it, in words."""

from collections import Counter

from repairsat.logic.formula import Formula, Quantifier, free_variables, subformulas
from repairsat.logic.miniscope import miniscope
from repairsat.logic.normal import rename, rename_apart, truth_form, written_name
from repairsat.logic.printer import show
from repairsat.logic.safety import FreeVariables


def planned(formula: Formula) -> str:
    """Only its truth is kept, equated variables are one, and each quantifier stands as far inside as it can."""
    formula = rename_apart(miniscope(truth_form(formula), FreeVariables()))
    bound = (name for part in subformulas(formula) if isinstance(part, Quantifier) for name in part.variables)
    uses, names = Counter[str](), {}
    for name in dict.fromkeys((*free_variables(formula), *bound)):
        uses[stem := written_name(name)] += 1
        names[name] = stem if uses[stem] == 1 else f"{stem}#{uses[stem]}"
    return show(rename(formula, names))
