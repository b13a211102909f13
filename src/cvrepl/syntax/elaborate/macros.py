"""`def` and `expand`. A macro's own identifiers are renamed apart at each expansion."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from cvrepl.calculus.names import Names, Supply
from cvrepl.syntax import limits
from cvrepl.syntax.elaborate.environment import PREDEFINED, check_distinct
from cvrepl.syntax.errors import InputError, counted, suggestion
from cvrepl.syntax.parse import bundled, grammar_declarations, tree
from cvrepl.syntax.parse.elements import NAME, Text, parse_text
from cvrepl.syntax.parse.grammar import keywords
from cvrepl.syntax.source import Source, Span

_NAMES = re.compile(NAME)
_NAMED = (tree.Proba, tree.LetProba, tree.Definition, tree.Alias)


class File(NamedTuple):
    text: Text
    declarations: tuple[tree.Declaration, ...]


def written_names(files: Iterable[File]) -> frozenset[str]:
    """The identifiers outside macros and proof blocks: no name that a macro makes is one of them."""
    result = set(PREDEFINED)
    for text, declarations in files:
        position = 0
        for declaration in declarations:
            if isinstance(declaration, (tree.Macro, tree.UnreadMacro, tree.Proof)):
                result.update(_NAMES.findall(text, position, declaration.span.start))
                position = declaration.span.end
        result.update(_NAMES.findall(text, position))
    return frozenset(result)


def declared_names(declaration: tree.Declaration) -> tuple[tree.Ident, ...]:
    if isinstance(declaration, tree.Symbols):
        return declaration.names
    return (declaration.name,) if isinstance(declaration, _NAMED) else ()


class _Entry(NamedTuple):
    """A macro, which sees the first `names` of the names `declared` in its file, and the first `rank` macros."""

    macro: tree.Macro | tree.UnreadMacro
    text: Text | None
    names: int
    rank: int
    declared: Mapping[str, int] | None = None  # if its file is an imported one


@lru_cache(maxsize=64)
def _library_macro(found: bundled.MacroSource, oracles: bool) -> tree.Macro:
    """Kept, since an editor reads the model again at each key."""
    text = Text.of(Source(found.path, found.text, found.line), keywords(oracles))
    macro: tree.Macro = parse_text(grammar_declarations.macro(oracles), text, whole=False)
    check_distinct(list(macro.parameters), f"the macro {macro.name.name}")
    return macro


class _Renaming:
    def __init__(self, expander: Expander, entry: _Entry, table: dict[str, str], via: Span) -> None:
        self.expander = expander
        self.horizon = entry.names
        self.declared = entry.declared or expander.declared
        self.table = table
        self.via = via

    def declaration(self, declaration: tree.Declaration) -> Any:
        if not isinstance(declaration, (tree.Equiv, tree.Special, tree.Equation, tree.Collision)):
            return self.copy(declaration)
        if isinstance(declaration, (tree.Equiv, tree.Special)):
            self.copy(declaration.name)
        # The variables of a statement are its own, so their names are free again after it.
        table, supply = self.table, self.expander.supply
        self.table, self.expander.supply = dict(table), supply.fork()
        result = self.copy(declaration)
        self.table, self.expander.supply = table, supply
        return result

    def name(self, name: str) -> str:
        position, projection, function = name.partition("-proj-")
        if projection:
            return position + projection + self.name(function)
        if name not in self.table:
            is_global = self.declared.get(name, self.horizon) < self.horizon
            self.table[name] = name if is_global else self.expander.supply.reserve(name)
        return self.table[name]

    def copy(self, node: Any) -> Any:
        kind = type(node)
        if kind is Span:
            self.expander.nodes += 1
            return Span(node.source, node.start, node.end, self.via)
        if kind is tree.Ident:
            return tree.Ident(self.copy(node.span), self.name(node.name))
        if isinstance(node, tuple):
            return tuple.__new__(kind, [self.copy(part) for part in node])
        return node


class Expander:
    """Gives the declarations of a model with each `expand` replaced by what it stands for."""

    def __init__(self, written: frozenset[str], oracles: bool, library: str | None) -> None:
        self.supply = Supply(Names(written))
        self.written = written
        self.oracles = oracles
        self.library = library
        """The bundled library that is in use, if any."""
        self.revised = False
        """Whether a macro has been expanded that is not the same in the former library."""
        self.declared: dict[str, int] = dict.fromkeys(PREDEFINED, -1)
        self.macros: dict[str, _Entry] = {}
        self.bundled: dict[tuple[str, int], _Entry] = {}
        self.nodes = 0
        self.imported: dict[tree.Import, Expander] = {}
        """The expander of each imported model."""

    def file(self, file: File) -> Iterator[tree.Declaration]:
        for declaration in file.declarations:
            if isinstance(declaration, tree.UnreadMacro):
                self.define(declaration.name, declaration, file.text)
            elif isinstance(declaration, tree.Macro):
                check_distinct(list(declaration.parameters), f"the macro {declaration.name.name}")
                self.define(declaration.name.name, declaration, None)
            elif isinstance(declaration, tree.Import):
                self.adopt(declaration)
                yield declaration
            else:
                yield from self.declaration(declaration, len(self.macros), 0)

    def define(self, name: str, macro: tree.Macro | tree.UnreadMacro, text: Text | None) -> None:
        if name in self.macros:
            raise macro.span._replace(end=macro.span.start + 3).error(f"The macro {name} is already defined.")
        self.macros[name] = _Entry(macro, text, len(self.declared), len(self.macros))

    def adopt(self, node: tree.Import) -> None:
        """Later macros see the names that an import declares. Unless it is an instance, it brings its macros too."""
        other = self.imported.get(node)
        if other is None:
            return
        for name in [*other.declared, *[theirs.name for _, theirs in node.pairs]]:
            self.declared.setdefault(name, len(self.declared))
        for name, entry in () if node.pairs else other.macros.items():
            if name not in self.macros:
                self.macros[name] = entry._replace(rank=len(self.macros), declared=entry.declared or other.declared)
            elif self.macros[name].macro.span.key != entry.macro.span.key:
                raise node.span.error(f"This import defines the macro {name}, which is already defined.")

    def declaration(self, declaration: tree.Declaration, rank: int, depth: int) -> Iterator[tree.Declaration]:
        if isinstance(declaration, tree.Expand):
            yield from self.expand(declaration, rank, depth)
            return
        for name in declared_names(declaration):
            if name.name in self.written:  # what a macro declares for itself stays hidden from later macros
                self.declared.setdefault(name.name, len(self.declared))
        yield declaration

    def expand(self, call: tree.Expand, rank: int, depth: int) -> Iterator[tree.Declaration]:
        entry, macro = self.find(call, rank)
        parameters = [parameter.name for parameter in macro.parameters]
        if len(parameters) != len(call.args):
            raise _wrong_count(call, [parameters])
        self.nodes += 10
        if depth > limits.MACRO_DEPTH or self.nodes > limits.MACRO_NODES:
            raise call.span.error(
                f"The macros expand beyond the limits of {limits.MACRO_NODES:,} nodes and {limits.MACRO_DEPTH} levels."
            )
        renaming = _Renaming(self, entry, dict(zip(parameters, [a.name for a in call.args], strict=True)), call.span)
        for declaration in macro.body:
            yield from self.declaration(renaming.declaration(declaration), entry.rank, depth + 1)

    def find(self, call: tree.Expand, rank: int) -> tuple[_Entry, tree.Macro]:
        """The macro that `call` names among the first `rank`, else in the bundled library."""
        name = call.name.name
        if name in self.macros and self.macros[name].rank < rank:
            entry, macro = self.parsed(self.macros[name])
            self.macros[name] = entry
        else:
            key = (name, len(call.args))
            entry, macro = self.parsed(self.bundled.get(key) or self.from_library(call, rank))
            self.bundled[key] = entry
        return entry, macro

    def from_library(self, call: tree.Expand, rank: int) -> _Entry:
        name = call.name.name
        forms = bundled.macro_forms(name, self.oracles, self.library) if self.library else []
        if not forms:
            raise self.unknown(call.name, rank)
        found = next((form for form in forms if len(form.parameters) == len(call.args)), None)
        if found is None:
            raise _wrong_count(call, [form.parameters for form in forms])
        self.revised = self.revised or (self.library == bundled.DEFAULT and bundled.is_revised(name, len(call.args)))
        return _Entry(_library_macro(found, self.oracles), None, 0, 0)

    def parsed(self, entry: _Entry) -> tuple[_Entry, tree.Macro]:
        macro = entry.macro
        if not isinstance(macro, tree.Macro):
            grammar = grammar_declarations.macro(self.oracles)
            macro = parse_text(grammar, entry.text or Text(), macro.span.start, whole=False)
            check_distinct(list(macro.parameters), f"the macro {macro.name.name}")
        return entry._replace(macro=macro), macro

    def unknown(self, name: tree.Word, rank: int) -> InputError:
        if self.library == bundled.POST_QUANTUM and bundled.macro_forms(name.name, self.oracles):
            return name.span.error(
                f"The macro {name.name} is not in the library pq, since it is not thought to hold against a quantum "
                "adversary. For a classical proof, leave out -lib pq."
            )
        known = [*list(self.macros)[:rank], *(bundled.macro_names(self.library) if self.library else ())]
        family = _relatives(name.name, known)
        listed = f" The macros of this kind are {', '.join(family)}." if len(family) > 1 else ""
        return name.span.error(f"The macro {name.name} is not defined.{suggestion(name.name, known)}{listed}")


def _relatives(name: str, known: list[str]) -> list[str]:
    """The macros that share with `name` its rarest word."""
    sharing = [
        [other for other in known if word in other.lower().split("_") and not other.startswith("former_")]
        for word in reversed(name.lower().split("_"))
        if word not in ("all", "args", "n")
    ]
    return min([family for family in sharing if len(family) > 1], key=len, default=[])


def _wrong_count(call: tree.Expand, forms: Sequence[Sequence[str]]) -> InputError:
    counts = " or ".join([*[str(len(form)) for form in forms[:-1]], counted(len(forms[-1]), "argument")])
    lists = " or ".join([f"({', '.join(form)})" for form in forms])
    return call.span.error(
        f"The macro {call.name.name} takes {counts} but is given {len(call.args)}. Its parameters are {lists}."
    )
