"""`equivalence` on a random game and a copy whose parts are in another order, with or without a disturbance."""

from contextlib import suppress

from cvrepl.calculus.alignment import is_plain_definition
from cvrepl.calculus.invariants import violation
from cvrepl.calculus.processes import Find, Let, New, Output, Par, bound_variables, make_assign, make_find, make_new
from cvrepl.calculus.terms import Variable
from tests.differential import sides
from tests.differential.commands import Commands, NothingFits


def with_body(definition, body):
    variable = bound_variables(definition)[0]
    return make_new(variable, body) if isinstance(definition, New) else make_assign(variable, definition.term, body)


def swapped_definitions(commands):
    place = commands.pick(
        p for p in commands.points if is_plain_definition(p.node) and is_plain_definition(p.node.body)
    )
    first, second = place.node, place.node.body
    return place.replace(with_body(second, with_body(first, second.body)))


def swapped_parts(commands):
    place = commands.pick(p for p in commands.points if isinstance(p.node, (Par, Find)))
    node = place.node
    is_find = isinstance(node, Find)
    return place.replace(
        make_find(node.branches[::-1], node.otherwise) if is_find else node.rebuild(node.children[::-1])
    )


def named_answer(commands):
    place = commands.pick(p for p in commands.points if isinstance(p.node, Output) and p.node.message.children)
    output, (first, *others) = place.node, place.node.message.children
    name = Variable(f"named{place.occurrence}", first.type, place.indices)
    message = output.message.rebuild((name.term, *others))
    return place.replace(make_assign(name, first, output.rebuild((*output.indices, message, output.rest))))


def lost_definition(commands):
    """Not harmless, if a `find` looks for the variable."""
    return (place := commands.pick(p for p in commands.points if is_plain_definition(p.node))).replace(place.node.body)


def drawn_instead(commands):
    """Not harmless, if the value is read."""
    place = commands.pick(p for p in commands.points if isinstance(p.node, Let) and is_plain_definition(p.node))
    return place.replace(make_new(place.node.pattern.variable, place.node.body))


def subject(rng):
    pair = sides.subject(rng)
    other = pair.other if rng.random() < 0.4 else pair.game
    for _ in range(4):
        change = rng.choice([swapped_definitions, swapped_parts, named_answer, lost_definition, drawn_instead])
        with suppress(NothingFits):
            changed = other.with_process(change(Commands(rng, other)))
            if violation(changed) is None and set(other.public_variables) <= set(changed.definitions):
                other = changed
    return pair._replace(other=other, most_random_commands=0)
