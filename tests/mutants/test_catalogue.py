import ast

from tests.mutants.catalogue import ROOT, mutants


def test_every_mutant_still_applies_and_names_its_tests():
    catalogue = mutants()
    assert catalogue
    for mutant in catalogue:
        ast.parse(mutant.source())
        assert mutant.tests, mutant.place
        assert all((ROOT / test.partition("::")[0]).exists() for test in mutant.tests), mutant.place
