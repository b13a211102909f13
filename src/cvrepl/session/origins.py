"""Which step made a variable, and from what."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from cvrepl.calculus.assumptions import Equivalence
from cvrepl.calculus.details import Did
from cvrepl.calculus.names import split_suffix
from cvrepl.calculus.terms import Variable
from cvrepl.kernel.tree import Snapshot

if TYPE_CHECKING:
    from cvrepl.session.session import Session


class Origin(NamedTuple):
    """`variable` first occurs in `snapshot`, as far as the games in memory tell."""

    variable: Variable
    snapshot: Snapshot
    text: str


def _cause(session: Session, snapshot: Snapshot) -> str:
    entry = next((one for one in session.entry.path() if snapshot in one.steps), None)
    return "the initial clean-up" if entry is None or entry.parent is None else f"`{entry.wording.typed}`"


def _source(variable: Variable, before: Snapshot, after: Snapshot) -> tuple[Variable | None, str]:
    """The variable of `before` that `variable` stands for, if one can be told, and a phrase on where it comes from."""
    edge, old = after.edge, before.game.variables
    details: list[tuple[Did, Any]] = [(one.did, one.about) for one in (edge.details if edge else ())]
    for whole, parts in (about for did, about in details if did is Did.VARIABLE_SPLIT):
        if variable in parts and whole.name in old:
            return old[whole.name], f"from one definition of {whole.name}"
    base = split_suffix(variable.name)[0]
    equivalence = next((one for one in (edge.uses if edge else ()) if isinstance(one, Equivalence)), None)
    if equivalence is not None:
        pairs = [pair for did, about in details if did is Did.EQUIVALENCE_APPLIED for pair in about[1]]
        mapped = [one for one, theirs in pairs if split_suffix(theirs.name)[0] == base]
        gone = [one for one in mapped if (one.type, one.indices) == (variable.type, variable.indices)]
        phrase = f"from {base} on the right side of {equivalence.name or 'the equivalence'}"
        if len(gone) == 1 and variable in after.game.randoms:
            return gone[0], f"{phrase}, in the place of {gone[0].name}"
        return None, phrase + (f", in the place of one of {', '.join(one.name for one in gone)}" if gone else "")
    alike = [one for one in old.values() if split_suffix(one.name)[0] == base and one.type is variable.type]
    changed = [one for one in alike if len(after.game.definitions.get(one, ())) < len(before.game.definitions[one])]
    candidates = changed or alike
    if len(candidates) == 1 and changed:
        return changed[0], f"from {changed[0].name}"
    return None, f"named after {base}" if base != variable.name else ""


def origins(session: Session, name: str) -> list[Origin]:
    """The origin of the last variable called `name` on the way here, then that of its source, and so on."""
    path = [one for one in session.proof.current.path() if not one.forgotten]
    variable = next((one.game.variables[name] for one in reversed(path) if name in one.game.variables), None)
    numbers, result = session.proof.numbers(), []
    while variable is not None:
        made = next(one for one in path if variable.name in one.game.variables)
        source, base = None, split_suffix(variable.name)[0]
        if made.edge is None:
            renamed = f", where it is written {base} or comes from a macro's {base}" if base != variable.name else ""
            text = f"{variable.name} is a variable of the model{renamed}"
        elif made.edge.source.forgotten:
            text = f"{variable.name} was made by game {numbers[made]}; the games before it are no longer in memory"
        else:
            source, phrase = _source(variable, made.edge.source, made)
            step = f"{' '.join(made.edge.title.split())[:120]}, in {_cause(session, made)}"
            text = f"{variable.name} was made in game {numbers[made]} ({step}){phrase and ', '}{phrase}"
        result.append(Origin(variable, made, f"{text}."))
        variable = source
    return result
