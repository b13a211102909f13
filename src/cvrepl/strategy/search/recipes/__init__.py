"""The recipes. Each module proposes the moves for one kind of obstacle, from the shape of the game alone."""

from cvrepl.strategy.search.position import Recipe, commands
from cvrepl.strategy.search.recipes import assumptions

RECIPES = (
    Recipe("auto", lambda _: [commands("auto")], "first"),
    Recipe("assumptions", assumptions.moves, "main", step=2.5),
)
