import ast

from tests.mutants.catalogue import mutants

CHANGES = [change for mutant in mutants() for change in mutant.changes]


def test_every_mutant_still_applies_and_names_its_tests():
    assert CHANGES
    faults = [fault for change in CHANGES if (fault := change.fault())]
    assert not faults, "\n".join(["Bring these mutants in step with the source:", *faults])


def test_every_mutant_is_python():
    """Otherwise any test would seem to catch it."""
    for change in CHANGES:
        assert change.fault() or ast.parse(change.source(), change.place).body
