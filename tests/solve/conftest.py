import pytest

from repairsat.solve.linear import optimiser
from repairsat.solve.optimise import protocol


@pytest.fixture
def linear_first(monkeypatch):
    """A SAT solver starts only if the linear programme gives up."""
    monkeypatch.setattr(optimiser, "HEAD_START", 0)
    monkeypatch.setattr(protocol, "_EFFORT_PER_LITERAL", 10**12)
