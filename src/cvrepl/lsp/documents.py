"""An open file: its text, its last reading, its proof, and the diagnostics that come of them."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Iterator

from cvrepl.lsp.proving import messages as m
from cvrepl.lsp.proving.prover import Superseded, WorkerHandle
from cvrepl.lsp.reading.analysis import Analysis, Problem
from cvrepl.lsp.reading.positions import Stretch, TextMap
from cvrepl.syntax.errors import Place


def _job(analysis: Analysis, loaded: Analysis) -> m.ProofRequest:
    """The script ends before its first ill-formed command. Without one, it is what `cvrepl prove` runs."""
    commands = []
    for written in analysis.commands:
        if written.command is None:
            break
        commands.append(written.source.text)
    if not analysis.scripted and analysis.model is not None and not analysis.model.settings.interactive_mode:
        commands.append("auto")
    texts = {file: loaded.files[file].text for file in (loaded.file, *loaded.inputs)}
    model = analysis.key, analysis.file, analysis.options, texts
    return m.ProofRequest(0, *model, "log" if analysis.is_log else "script", analysis.scripted, tuple(commands))


class Document:
    """`analysis` may be of an older text until `fresh` is set. `provable` is the last one that had a model."""

    def __init__(self, uri: str, file: str, text: TextMap, version: int, changed: Callable[[Document], None]) -> None:
        self.uri = uri
        self.file = file
        self.text = text
        self.version = version
        self.analysis: Analysis | None = None
        self.provable: Analysis | None = None
        self._loaded: Analysis | None = None
        """The first one with the same model, whose text the worker has read."""
        self.fresh = asyncio.Event()
        self.settled = asyncio.Event()
        """Set while there is nothing more to wait for in the proof."""
        self.attacks: dict[str, str] = {}
        """Those found on the current model, by query."""
        self.prover = WorkerHandle(lambda: changed(self))

    def adopt(self, analysis: Analysis) -> None:
        """Take the reading of the current text, and have the proof follow it."""
        if self.analysis is not None and not analysis.parsed:
            analysis.earlier = self.analysis if self.analysis.parsed else self.analysis.earlier
        self.analysis = analysis
        if analysis.model is None:
            self.prover.pause()
        else:
            if self._loaded is None or self._loaded.key != analysis.key:
                self._loaded, self.attacks = analysis, {}
            self.provable = analysis
            self.prover.give(_job(analysis, self._loaded))
        self.fresh.set()

    async def current(self) -> Analysis:
        """The reading of the text as it is now."""
        while not self.fresh.is_set() or self.analysis is None:
            await self.fresh.wait()
        return self.analysis

    @property
    def ended(self) -> m.Ended | None:
        """The end of the proof of the text as it was last read."""
        return self.prover.ended if self.analysis is self.provable else None

    @property
    def busy(self) -> bool:
        return self.analysis is not None and self.analysis is self.provable and self.prover.ended is None

    def commands_before(self, offset: int) -> int:
        """The state that the cursor at `offset` is in, as a count of the commands of the prover's job."""
        analysis, provable = self.analysis, self.provable
        if analysis is None or provable is None:
            return 0
        if analysis is not provable:
            offset = provable.shift_from(analysis).moved(offset)
        if provable.scripted:
            return provable.commands_before(offset)
        row, queries = provable.map.row, provable.query_stretches()
        on_query = any(row(one.start) <= row(offset) <= row(one.end) for one in queries)
        return int(on_query or not provable.map.text[offset:].strip())

    async def ask(self, line: int, character: int, question: m.Question) -> m.Response | None:
        """Ask about the state at a position, again after each edit. None if there is no model to ask about."""
        while True:
            analysis = await self.current()
            if self.provable is None or self.prover.job is None:
                return None
            try:
                return await self.prover.ask(self.commands_before(analysis.map.offset(line, character)), question)
            except Superseded:
                continue

    def verdicts(self) -> Iterator[tuple[Stretch, m.QueryStatus]]:
        """Each verdict, with the place of its query. One that has no `query` declaration stands at the process."""
        if self.analysis is not None and self.ended is not None:
            stretches = self.analysis.query_stretches()
            for verdict in self.ended.verdicts:
                yield next(stretches, self.analysis.anchor if self.analysis.is_log else self.analysis.goal), verdict

    def _of_worker(self, analysis: Analysis, message: str, place: Place | None) -> Problem:
        """`place` is in the text that the worker has read."""
        loaded = self._loaded or analysis
        problem, shift = loaded.problem(message, place), analysis.shift_from(loaded)
        return problem._replace(stretch=Stretch(self.file, *map(shift.moved, problem.stretch[1:])))

    def problems(self) -> Iterator[Problem]:
        analysis, ended = self.analysis, self.ended
        if analysis is None:
            return
        yield from analysis.problems
        if ended is None:
            return
        for message, place in ended.remarks:
            if not any(one.message.startswith(message) for one in analysis.problems):
                yield self._of_worker(analysis, message, place)._replace(is_error=False)
        if ended.refused is not None and ended.refused.place is not None:
            yield self._of_worker(analysis, ended.refused.message, ended.refused.place)
        elif ended.refused is not None:
            yield _refusal(analysis, ended.refused)
        for position, message in ended.warnings:
            yield Problem(_command(analysis, position), message, False)
        for stretch, verdict in self.verdicts():
            if verdict.query in self.attacks and verdict.state != "proved":
                yield Problem(stretch, self.attacks[verdict.query].removeprefix("RESULT "))
            elif verdict.state != "proved":
                yield _unproved(stretch, verdict)
        for verdict in ended.events:
            name = verdict.query.partition("(")[2].partition(")")[0]
            makers = [one.stretch for one in analysis.commands if name in one.source.text.replace('"', " ").split()]
            yield _unproved(makers[0] if makers else _command(analysis, ended.reached - 1), verdict)


def _unproved(stretch: Stretch, verdict: m.QueryStatus) -> Problem:
    head = "Not proved" if verdict.state == "open" else "Shown only with unchecked commands"
    return Problem(stretch, f"{head}: {verdict.query}\n{verdict.why}".rstrip(), False)


def _command(analysis: Analysis, position: int | None) -> Stretch:
    if position is not None and 0 <= position < len(analysis.commands):
        return analysis.commands[position].stretch
    return analysis.anchor if analysis.is_log else analysis.goal


def _refusal(analysis: Analysis, refused: m.Refused) -> Problem:
    if refused.span is not None and refused.position is not None and refused.position < len(analysis.commands):
        place = analysis.commands[refused.position].source.place_of(*refused.span)
        return Problem(analysis.here(analysis.files.of_place(place)), refused.message)
    return Problem(_command(analysis, refused.position), refused.message)
