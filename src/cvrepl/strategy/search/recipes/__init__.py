"""The recipes. Each module proposes the moves for one kind of obstacle, from the shape of the game alone."""

from cvrepl.strategy.search.position import Recipe, commands
from cvrepl.strategy.search.recipes import (
    assumptions,
    bad_events,
    cases,
    collisions,
    exceptions,
    guessed_values,
    guessing,
    hoisting,
    identities,
    lookups,
    merges,
    other_end,
    pruning,
    repeats,
    shares,
    sharing,
    tidying,
)

RECIPES = (
    Recipe("auto", lambda _: [commands("auto")], "first"),
    Recipe("assumptions", assumptions.moves, "main", step=3),
    Recipe("shares", shares.moves, "early", 1),
    Recipe("collisions", collisions.moves, "early", 0.4),
    Recipe("cases", cases.moves, "early", 1.5),
    Recipe("sharing", sharing.moves, "early", 0.2),
    Recipe("pruning", pruning.moves, "early", 1.5),
    Recipe("identities", identities.moves, "early", 2),
    Recipe("bad events", bad_events.moves, "early", 2),
    Recipe("hoisting", hoisting.moves, "early", 2),
    Recipe("lookups", lookups.moves, "early", 2),
    Recipe("guessing", guessing.moves, "early", 3),
    Recipe("repeats", repeats.moves, "early", 1),
    Recipe("other end", other_end.early_moves, "early", 0.5),
    Recipe("other end", other_end.late_moves, "late", 1),
    Recipe("merges", merges.moves, "late", 1),
    Recipe("tidying", tidying.moves, "late", 0.5),
    Recipe("exceptions", exceptions.moves, "late", 1.5),
    Recipe("guessed values", guessed_values.moves, "late", 1.5),
)
