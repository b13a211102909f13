"""The settings that `set` changes. A field's script name is its name in camel case."""

from __future__ import annotations

from typing import TypeAlias

import attrs

from cvrepl.calculus.symbols import Type
from cvrepl.calculus.terms import Term, Variable

Factors: TypeAlias = tuple[tuple[int, int], ...]
"""A product of parameters, as pairs of a size and a power."""


@attrs.frozen
class CollisionBound:
    """`size^power * ... / estimate` in `allowed_collisions`. Without `factors`, any product is allowed."""

    factors: Factors | None
    estimate: int


@attrs.frozen
class CollElim:
    """`coll_elim(...)`: the data on which collisions are eliminated although its type is not large."""

    variables: tuple[Variable, ...] = ()
    types: tuple[Type, ...] = ()
    terms: tuple[Term, ...] = ()
    shown: tuple[str, ...] = ()  # how the title of the step names the terms


NO_COLL_ELIM = CollElim()


@attrs.frozen
class Settings:
    """Sizes and probability estimates are exponents of two."""

    allow_undefined_var: bool = False
    diff_constants: bool = True
    constants_not_tuple: bool = True
    expand_assign_x_y: bool = True
    minimal_simplifications: bool = True
    auto_merge_branches: bool = True
    auto_merge_arrays: bool = True
    unique_branch: bool = True
    unique_branch_reorganize: bool = True
    infer_unique: bool = False
    guess_remove_unique: bool = False
    auto_s_a_rename: bool = True
    auto_remove_assign_find_cond: bool = True
    auto_remove_if_find_cond: bool = True
    auto_move: bool = True
    auto_expand: bool = True
    interactive_mode: bool = False
    auto_advice: bool = True
    no_advice_crypto: bool = False
    no_advice_global_dep_anal: bool = False
    simplify_after_s_a_rename: bool = True
    backtrack_on_crypto: bool = False
    use_known_equalities_in_crypto_transform: bool = True
    priority_event_unchanged_rand: int = 5
    cases_in_corresp: bool = True
    elsefind_facts_in_replace: bool = True
    elsefind_facts_in_simplify: bool = True
    elsefind_facts_in_success: bool = True
    elsefind_facts_in_success_simplify: bool = True
    elsefind_additional_disjunct: bool = True
    improved_fact_collection: bool = False
    use_equalities_in_simplifying_facts: bool = False
    use_known_equalities_with_functions_in_matching: bool = False
    ignore_small_times: int = 3
    max_iter_simplif: int = 2
    max_add_fact_depth: int = 1000
    max_try_no_var_depth: int = 20
    max_replace_depth: int = 20
    max_iter_remove_useless_assign: int = 10
    max_advice_possibilities_beginning: int = 50
    max_advice_possibilities_end: int = 10
    max_elsefind: int = 50
    min_auto_coll_elim: int = 80
    max_guess: int = 40
    forget_old_games: bool = False
    # The `allowed_collisions` command sets these two; a threshold takes the place of the formulas.
    allowed_collisions: tuple[CollisionBound, ...] = (CollisionBound(None, 155), CollisionBound(((2, 1),), 20))
    collision_threshold: int | None = None

    @property
    def suppositions(self) -> frozenset[str]:
        """The settings that assume something of the model's functions, if they are on."""
        flags = {"diffConstants": self.diff_constants, "constantsNotTuple": self.constants_not_tuple}
        return frozenset(name for name, on in flags.items() if on)
