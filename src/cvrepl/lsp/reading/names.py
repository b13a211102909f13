"""What each name in a text stands for. This works on the syntax tree, so a type error does not stop it."""

from __future__ import annotations

import os
from bisect import bisect_right
from collections import ChainMap
from collections.abc import Iterable, Iterator, MutableMapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import attrs

from cvrepl.lsp.reading.positions import Files, Stretch
from cvrepl.lsp.reading.recovery import Recovery, skimmed
from cvrepl.lsp.reading.symbols import (
    PREDEFINED,
    Mention,
    Symbol,
    comment_above,
    declared,
    library_line,
    library_macro,
    written_type,
)
from cvrepl.session.options import Options
from cvrepl.syntax.elaborate.arrays import pattern_binders
from cvrepl.syntax.elaborate.macros import declared_names
from cvrepl.syntax.parse import tree
from cvrepl.syntax.source import Span


class NameIndex:
    """The mentions of names in a model and in the files that it reads, but for the bundled library."""

    def __init__(self) -> None:
        self.mentions: dict[Stretch, Mention] = {}
        self.globals: dict[str, Symbol] = dict(PREDEFINED)
        self.macros: dict[str, Symbol] = {}
        self.equivalences: dict[str, Symbol] = {}
        self.queries: dict[str, Symbol] = {}
        self.variables: dict[str, list[Symbol]] = {}
        """The variables and the oracles of the process, by their written name."""
        self.in_first_game: dict[str, Symbol] = {}
        """Its variables by the name that they have in the first game, such as `k_2`."""

    @cached_property
    def _order(self) -> list[Stretch]:
        return sorted(self.mentions)

    def at(self, file: str, offset: int) -> Mention | None:
        """Ask only once the index is complete."""
        before = bisect_right(self._order, (file, offset + 1, 0))
        found = self._order[before - 1] if before else None
        return self.mentions[found] if found and found.file == file and found.touches(offset) else None

    def named(self, name: str) -> Symbol | None:
        """The likeliest meaning of a name whose place tells nothing."""
        variable = next(iter(self.variables.get(name, ())), None)
        return self.globals.get(name) or variable or self.macros.get(name) or self.queries.get(name)


class _Arrays:
    """The variables that may be read by name outside their scope: those of a process, or of one `equiv`."""

    def __init__(self, variables: dict[str, list[Symbol]]) -> None:
        self.variables = variables
        self.reads: list[tree.Ident] = []


class Resolver:
    """Fills an `NameIndex`. A node that binds nothing needs no case here."""

    def __init__(self, recovery: Recovery, files: Files, options: Options, imported: dict[str, NameIndex]) -> None:
        """`imported` has the index of each imported model that has been met."""
        self.index = NameIndex()
        self._options = options
        self._imported = imported
        self._recovery = recovery
        self._files = files
        self._globals: MutableMapping[str, Symbol] = self.index.globals
        self._locals: dict[str, Symbol] = {}
        self._arrays = _Arrays(self.index.variables)
        self._binders: dict[object, Symbol] = {}
        self._merged: dict[Symbol, Symbol] = {}
        self._in_macro = False
        self._provided = {
            name.name: (name, declaration)
            for declaration in reversed(recovery.declarations)
            for name in declared_names(declaration)
        }

    def run(self) -> NameIndex:
        for file in self._recovery.files:
            for declaration in file.declarations:
                self._declaration(declaration)
        if isinstance(self._recovery.goal, tree.Equiv):
            self._declaration(self._recovery.goal)
        elif (goal := self._recovery.goal) is not None:
            self._walk((goal.first, goal.second))
            self._arrays.reads += goal.public
        self._settle()
        index, merged = self.index, self._merged
        for declaration in self._recovery.declarations:
            if isinstance(declaration, (tree.Equiv, tree.Special)) and declaration.span.via is not None:
                self._equivalence_of_macro(declaration)
        for stretch, mention in index.mentions.items():
            index.mentions[stretch] = mention._replace(symbol=merged.get(mention.symbol, mention.symbol))
        for name, binder in self._recovery.findings.variables.items():
            if symbol := self._binders.get(binder):
                index.in_first_game[name] = merged.get(symbol, symbol)
        return index

    def _mention(self, name: tree.Ident | tree.Word, symbol: Symbol, defines: bool = False) -> None:
        stretch = self._files.of_span(name.span)
        if self._files.text_of(stretch) == name.name:  # else m4 has put the name together
            self.index.mentions.setdefault(stretch, Mention(stretch, symbol, defines))
            symbol.definitions += [stretch] * (defines and stretch not in symbol.definitions)

    # Declarations

    def _define(self, name: tree.Ident, symbol: Symbol) -> None:
        known = self._globals.get(name.name)
        if known is not None and known.kind == "macro parameter":
            known.kind, known.detail, known.parameters = symbol.kind, symbol.detail, symbol.parameters
            symbol = known
        self._globals[name.name] = symbol
        self._mention(name, symbol, True)

    def _declared(self, name: tree.Ident, node: tree.Declaration) -> Symbol:
        symbol = declared(name.name, node)
        result = self._recovery.findings.types.get((name.span.source, name.span.start))
        symbol.detail += f": {result}" if result else ""
        return symbol

    def _declaration(self, node: Any) -> None:
        extent = self._files.of_span(node.span)
        if isinstance(node, (tree.Macro, tree.UnreadMacro)):
            self._macro(node, extent)
        elif isinstance(node, tree.Expand):
            self._expand(node, extent)
        elif isinstance(node, tree.Import):
            self._import(node, extent)
        elif isinstance(node, tree.Definition):
            with self._scope(node.binders, extent):
                self._walk(node.body)
        elif isinstance(node, tree.Queries):
            self._query(node, extent)
        elif isinstance(node, tree.LetProba):
            with self._apart(), self._scope([tree.Binder(name.span, name) for name, _ in node.parameters], extent):
                self._walk(node.body)
        else:
            if isinstance(node, (tree.Equiv, tree.Special)) and node.name is not None:
                symbol = self._equivalence(node.name, extent)
                self._mention(node.name.word, symbol, True)
            binders = [*[one.binder for one in getattr(node, "randoms", ())], *getattr(node, "binders", ())]
            with self._apart(), self._scope(binders, extent):
                self._walk(tuple(part for part in node if part is not getattr(node, "binders", None)), node)
        for name in () if isinstance(node, (tree.Expand, tree.Import)) else declared_names(node):
            symbol = self._declared(name, node)
            symbol.extent, symbol.about = extent, comment_above(self._files, extent)
            self._define(name, symbol)

    def _equivalence(self, name: tree.EquivName, extent: Stretch) -> Symbol:
        whole = name.word.name + (f"({name.argument.name})" if name.argument else "")
        symbol = Symbol(whole, "equivalence", f"equiv({whole})", comment_above(self._files, extent), extent=extent)
        if not self._in_macro:
            self.index.equivalences[whole] = symbol
        return symbol

    def _equivalence_of_macro(self, node: tree.Equiv | tree.Special) -> None:
        if node.name is not None:
            symbol = self._equivalence(node.name, self._files.of_span(node.span.outermost))
            symbol.source, symbol.extent = library_line(self._files, node.name.word), None

    def _query(self, node: tree.Queries, extent: Stretch) -> None:
        if (name := node.name) is not None:
            detail = " ".join(self._files.text_of(extent).split())
            self._mention(name, self.index.queries.setdefault(name.name, Symbol(name.name, "query", detail)), True)
        outer = self._arrays
        with self._apart(), self._scope(node.binders, extent):
            for query in node.queries:
                outer.reads += query.public
                if isinstance(query, tree.Secret):
                    outer.reads.append(query.variable)
                else:
                    with self._scope(query.binders, query.span):
                        self._walk(query.body)

    def _macro(self, node: tree.Macro | tree.UnreadMacro, extent: Stretch) -> None:
        header = node.span.source.code[node.span.start : node.span.end].partition("{")[0]
        parameters = tuple(one.strip() for one in header.partition("(")[2].partition(")")[0].split(",") if one.strip())
        name = node.name if isinstance(node, tree.UnreadMacro) else node.name.name
        start = node.span.start + header.index(name, len("def"))
        symbol = Symbol(name, "macro", f"def {name}({', '.join(parameters)})", comment_above(self._files, extent))
        symbol.parameters, symbol.extent, self.index.macros[name] = parameters, extent, symbol
        self._mention(tree.Word(Span(node.span.source, start, start + len(name)), name), symbol, True)
        if isinstance(node, tree.Macro):
            outer = self._globals, self._in_macro
            self._globals, self._in_macro = ChainMap({}, self._globals), True
            for parameter in node.parameters:
                self._define(parameter, Symbol(parameter.name, "macro parameter", f"{parameter.name}, of {name}"))
            with self._apart(by_name=False):
                for declaration in node.body:
                    self._declaration(declaration)
            self._globals, self._in_macro = outer

    def _expand(self, node: tree.Expand, extent: Stretch) -> None:
        macro = self.index.macros.get(node.name.name) or library_macro(self._files, node.name.name, len(node.args))
        if macro is not None:
            self._mention(node.name, macro)
        for argument in node.args:
            provided = None if self._in_macro else self._provided.get(argument.name)
            if argument.name in self._globals:
                self._use(argument)
            elif provided is None:
                self._define(argument, Symbol(argument.name, "function", argument.name, extent=extent))
            else:
                symbol = self._declared(*provided)
                symbol.about = f"Declared by the macro `{node.name.name}`."
                symbol.extent, symbol.source = extent, library_line(self._files, provided[0])
                self._define(argument, symbol)

    def _import(self, node: tree.Import, extent: Stretch) -> None:
        file = self._files.real(os.path.join(os.path.dirname(extent.file), node.file.name))
        if file not in self._imported:
            self._imported[file] = NameIndex()  # for a cycle
            skim = skimmed(file, self._files, self._options)
            self._imported[file] = Resolver(skim, self._files, self._options, self._imported).run()
        other, index = self._imported[file], self.index
        index.mentions = other.mentions | index.mentions
        index.equivalences = other.equivalences | index.equivalences
        index.macros = index.macros if node.pairs else other.macros | index.macros
        for ours, theirs in node.pairs:
            symbol = other.globals.get(ours.name)
            if symbol is not None:
                self._mention(ours, symbol)
            if theirs.name in self._globals:
                self._use(theirs)
            elif symbol is not None:
                detail, source = (
                    symbol.detail.replace(f" {ours.name}", f" {theirs.name}", 1),
                    next(iter(symbol.definitions), None),
                )
                self._define(
                    theirs,
                    attrs.evolve(symbol, name=theirs.name, detail=detail, extent=extent, source=source, definitions=[]),
                )
        for name, symbol in other.globals.items():
            if all(name != ours.name for ours, _ in node.pairs):
                self._globals.setdefault(name, symbol)

    # Scopes

    @contextmanager
    def _apart(self, *, by_name: bool = True) -> Iterator[None]:
        """Around variables that are not those of the process. With `by_name`, one name is one variable there."""
        outer, self._arrays = self._arrays, _Arrays({})
        yield
        for name in self._arrays.variables if by_name else ():
            self._merge(name)
        self._settle()
        self._arrays = outer

    def _merge(self, name: str) -> Symbol:
        first, *others = self._arrays.variables[name]
        for other in others:
            self._merged[other] = first
            first.definitions += other.definitions
            first.scopes += other.scopes
        self._arrays.variables[name] = [first]
        return first

    def _settle(self) -> None:
        """A variable that is read by name is all the definitions of that name."""
        for name in self._arrays.reads:
            if name.name in self._arrays.variables:
                self._mention(name, self._merge(name.name))

    def _bind(self, binder: tree.Binder, name: tree.Ident, scope: Stretch) -> Symbol:
        key = (name.span.source, name.span.start)
        if key not in self._binders:
            inferred = self._recovery.findings.types.get(key)
            detail = name.name + (written_type(binder) or (f": {inferred}" if inferred else ""))
            self._binders[key] = Symbol(name.name, "index" if binder.interval else "variable", detail)
            self._arrays.variables.setdefault(name.name, []).append(self._binders[key])
            self._mention(name, self._binders[key], True)
        self._binders[key].scopes.append(scope)
        return self._binders[key]

    @contextmanager
    def _scope(self, binders: Iterable[tree.Binder], extent: Stretch | Span) -> Iterator[None]:
        hidden = []
        if isinstance(extent, Span):
            extent = self._files.of_place(extent.place) if extent.source.first_line != 1 else self._wide(extent)
        for binder in binders:
            self._walk(binder.type)
            if binder.name is not None:
                hidden.append((binder.name.name, self._locals.get(binder.name.name)))
                self._locals[binder.name.name] = self._bind(binder, binder.name, extent)
        yield
        for name, symbol in reversed(hidden):
            if symbol is None:
                del self._locals[name]
            else:
                self._locals[name] = symbol

    def _wide(self, span: Span) -> Stretch:
        """`span` with the blanks after it, where the user may be about to go on."""
        first, last = (self._files.of_span(span._replace(start=at, end=at + 1)) for at in (span.start, span.end))
        return first._replace(end=max(first.end, last.start))

    def _use(self, name: tree.Ident) -> None:
        symbol = self._locals.get(name.name) or self._globals.get(name.name)
        if symbol is None:
            self._arrays.reads.append(name)
        else:
            self._mention(name, symbol)

    def _oracle(self, name: tree.Ident, binders: Iterable[tree.Binder], span: Span) -> None:
        parameters = ", ".join(f"{one.name.name}{written_type(one)}" for one in binders if one.name)
        symbol = Symbol(name.name, "oracle", f"{name.name}({parameters}) :=", extent=self._files.of_span(span))
        self._arrays.variables.setdefault(name.name, []).append(symbol)
        self._arrays.reads.append(name)
        self._mention(name, symbol, True)

    # Terms and processes

    def _walk(self, node: Any, declaration: Any = None) -> None:
        """The names that `declaration` declares are left to it."""
        if isinstance(node, tree.Ident):
            if declaration is None or not any(node is name for name in declared_names(declaration)):
                self._use(node)
        elif isinstance(node, tree.Cell):
            self._arrays.reads.append(node.variable)
            self._walk(node.args)
        elif isinstance(node, tree.Binder):
            self._walk(node.type)
        elif isinstance(node, tuple) and not isinstance(node, (Span, tree.Word)) and not self._binding(node):
            for part in node:
                self._walk(part, declaration)

    def _binding(self, node: Any) -> bool:
        """Walk `node` if it binds names."""
        inside: tuple[object, ...]
        if isinstance(node, tree.New):
            binders, inside = [node.binder], (node.body,)
        elif isinstance(node, tree.Let):
            self._walk((node.pattern, node.term, node.otherwise))
            binders, inside = pattern_binders(node.pattern), (node.body,)
        elif isinstance(node, tree.Get):
            self._walk((node.table, node.patterns, node.otherwise))
            binders = [binder for pattern in node.patterns for binder in pattern_binders(pattern)]
            inside = (node.condition, node.body)
        elif isinstance(node, tree.Input):
            binders, inside = pattern_binders(node.pattern), (node.body,)
            if self._recovery.oracles and isinstance(node.channel, tree.Ident):
                self._oracle(node.channel, binders, node.span)
            else:
                self._walk(node.channel[1:] if isinstance(node.channel, tree.Cell) else node.channel)
            self._walk(node.pattern)
        elif isinstance(node, tree.Oracle):
            self._oracle(node.name, node.binders, node.span)
            binders, inside = list(node.binders), (node.body,)
        elif isinstance(node, tree.Exists):
            binders, inside = list(node.binders), (node.body,)
        elif isinstance(node, tree.Equation):
            self._declaration(node)
            return True
        elif isinstance(node, tree.Repl):
            binders, inside = [tree.Binder(node.span, node.loop, node.param, True)], (node.body,)
        elif isinstance(node, tree.Group):
            binders = [tree.Binder(node.span, node.loop, node.param, True), *[one.binder for one in node.randoms]]
            inside = node.members
        elif isinstance(node, tree.Branch):
            with self._scope([tree.Binder(one.span, one.loop, one.param, True) for one in node.bounds], node.span):
                self._walk((node.defined, node.condition))
            binders = [tree.Binder(one.span, one.variable, one.param, True) for one in node.bounds]
            inside = (node.body,)
        else:
            return False
        with self._scope(binders, node.span):
            self._walk(inside)
        return True
