"""Equations, collisions and equivalences as text, in the syntax that declares them."""

from __future__ import annotations

from cvrepl.calculus.assumptions import (
    AllIndependent,
    Collision,
    Equation,
    Equivalence,
    Group,
    Identifier,
    Independence,
    Independent,
    Oracle,
    SpecialArgument,
    SpecialEquivalence,
)
from cvrepl.calculus.processes import Find
from cvrepl.calculus.terms import TRUE, App, Index, Node, Term, Var, Variable
from cvrepl.syntax.print.probability import show_probability
from cvrepl.syntax.print.terms import TermPrinter, declared


class _BodyPrinter(TermPrinter):
    """Prints the body of an oracle: each result is under `return`."""

    def __init__(self) -> None:
        super().__init__(oracles=True)
        self._inner = TermPrinter(oracles=True)

    def head(self, node: Node, at: int) -> str:
        return self._inner.head(node, at)

    def branch_head(self, find: Find, position: int, at: int) -> str:
        return self._inner.branch_head(find, position, at)

    def then(self, term: Term, at: int) -> str:
        return self.tail(term, at) if _is_result(term) else super().then(term, at)

    def tail(self, term: Term, at: int) -> str:
        return f"return({self._inner.operand(term, at)})" if _is_result(term) else self.construct(term, at)


def _is_result(term: Term) -> bool:
    return isinstance(term, (Var, App, Index))


def _member(member: Group | Oracle, indent: int) -> str:
    if isinstance(member, Oracle):
        options = (f" [{member.priority}]" if member.priority else "") + " [useful_change]" * member.useful_change
        arguments = ", ".join(map(declared, member.arguments))
        return f"{member.name.name}({arguments}){options} := {_BodyPrinter().tail(member.body, 0)}"
    text = "" if member.index is None else f"foreach {member.index.name} <= {member.index.param.name} do "
    for random in member.randoms:
        text += f"{random.name} <-R {random.type.name}{' [unchanged]' * (random in member.unchanged)}; "
    if len(member.members) == 1:
        return text + _member(member.members[0], indent)
    inner = [f"\n{' ' * (indent + 2)}{_member(part, indent + 2)}" for part in member.members]
    return f"{text}({' |'.join(inner)})"


def _side(groups: tuple[Group, ...]) -> str:
    return " |\n".join(f"  {_member(group, 2)}{' [all]' * group.all}" for group in groups)


def _special_argument(argument: SpecialArgument) -> str:
    if isinstance(argument, Identifier):
        return argument.name
    if isinstance(argument, str):
        return '"' + argument.replace("\\", "\\\\").replace('"', '\\"') + '"'
    return f"({', '.join(map(_special_argument, argument))})"


def show_equivalence(equivalence: Equivalence | SpecialEquivalence, oracles: bool = True) -> str:
    """The statement, without its final dot."""
    head = f"equiv({equivalence.name})" if equivalence.name else "equiv"
    priority = f" [{equivalence.priority}]" if equivalence.priority and not equivalence.manual else ""
    if isinstance(equivalence, SpecialEquivalence):
        arguments = _special_argument(equivalence.arguments)
        return f"{head} special {equivalence.kind}{arguments}{priority}{' [manual]' * equivalence.manual}"
    words = ["manual"] * equivalence.manual + ["computational"] * equivalence.computational
    options = f" [{', '.join(words)}]" if words else ""
    loss = show_probability(equivalence.loss, oracles=oracles)
    return f"{head}\n{_side(equivalence.left)}\n<=({loss})=>{priority}{options}\n{_side(equivalence.right)}"


def _forall(variables: tuple[Variable, ...]) -> str:
    return f"forall {', '.join(map(declared, variables))}; " if variables else ""


def show_equation(equation: Equation) -> str:
    """The statement, without its final dot."""
    printer = TermPrinter(oracles=False)
    condition = "" if equation.condition is TRUE else f" if {printer.term(equation.condition, 0)}"
    return f"equation {_forall(equation.variables)}{printer.term(equation.statement, 0)}{condition}"


def _independence(condition: Independence) -> str:
    if isinstance(condition, Independent):
        return f"{condition.variable.name} independent-of {condition.random.name}"
    text = (" && " if isinstance(condition, AllIndependent) else " || ").join(map(_independence, condition.parts))
    return f"({text})" if len(condition.parts) > 1 else text


def show_collision(collision: Collision) -> str:
    """The statement, without its final dot."""
    printer = TermPrinter(oracles=False)
    randoms = "".join(f"new {declared(random)}; " for random in collision.randoms)
    options = ["random_choices_may_be_equal"] * collision.randoms_may_be_equal + ["fresh_key"] * collision.fresh_key
    option = f"[{', '.join(options)}] " if options else ""
    left, right = printer.term(collision.left, 0), printer.term(collision.right, 0)
    tested = "" if collision.condition is TRUE else printer.operand(collision.condition, 0)
    conditions = " && ".join(filter(None, [_independence(collision.independence), tested]))
    head = f"collision {randoms}{option}{_forall(collision.variables)}"
    text = f"{head}return({left}) <=({show_probability(collision.loss)})=> return({right})"
    note = " (* the probability must bound the likeliest key, not only that of two equal keys *)" * collision.fresh_key
    return (f"{text} if {conditions}" if conditions else text) + note
