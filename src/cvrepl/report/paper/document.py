"""The whole paper."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

from cvrepl.calculus.probability import ONE, MaxLength
from cvrepl.calculus.queries import Correspondence, Indistinguishability, NoQuery, Query, Secrecy, Unreachable
from cvrepl.kernel.bounds import Result
from cvrepl.kernel.tree import Snapshot
from cvrepl.report.paper import layout
from cvrepl.report.paper.hops import Hop, hops
from cvrepl.report.paper.names import PaperNames
from cvrepl.report.paper.notation import formula, symbol, words
from cvrepl.report.paper.pseudocode import Procedure, procedures
from cvrepl.report.results import Account

_PREAMBLE = r"""\documentclass[twocolumn]{article}
\usepackage[a4paper,margin=1.7cm,bottom=2.2cm,columnsep=2em]{geometry}
\usepackage{amsmath,amssymb,amsthm}
\usepackage[operators]{cryptocode}
\newtheorem*{theorem}{Theorem}
\newcommand{\cvgame}[1]{\ensuremath{\mathsf{G}_{#1}}}
\newcommand{\cvhop}[1]{\par\medskip\noindent\textbf{#1}\ }
\newcommand{\cvsame}[1]{\textcolor{gray}{#1}}
\newcommand{\cvremoved}[1]{\textcolor{gray}{\ominus\ #1}}
\newcommand{\cvrow}[1]{{\footnotesize\begin{pchstack}[space=1.5em]#1\end{pchstack}}\par}
\pcsetargs{jot=-1.2mm}
\sloppy\raggedbottom
\begin{document}"""

_CONVENTIONS = r"""The adversary calls the oracles below in any order that they allow, each copy once.
A variable has one cell for each copy of its oracle, and $x[\iota]$ is that of copy $\iota$.
A search $\exists\,\iota$ ranges over the copies in which the cells that its branch reads, and those under
$\mathsf{def}$, are defined. If it has several answers, in one branch or in several, it takes one at random.
An oracle whose assertion fails, or that has no branch to take, returns $\bot$."""

_READING = r"""Each hop shows the lines that change. Those in grey stay, or are removed if marked $\ominus$.
Its cost bounds what it adds to the probability of breaking a claim that is still open;
a claim of secrecy pays twice."""

_LENGTHS = r"""\par\smallskip\noindent{\footnotesize $\mathsf{maxlength}(x)$ is the greatest length of $x$.
A game that it names is one of the full sequence, as \texttt{-tex} prints it.}"""


class _Paper:
    def __init__(self, account: Account, commands: Sequence[Collection[Snapshot]]) -> None:
        self._account = account
        self._names = PaperNames()
        self._code: dict[Snapshot, list[Procedure] | None] = {}
        self._hops = hops(account.proof, commands)
        self._numbers = {hop.target: number for number, hop in enumerate(self._hops)}
        self._claims = {result.query: number for number, result in enumerate(account.results, 1)}

    def lines(self, name: str) -> Iterator[str]:
        self._procedures(self._hops[0].target)  # the model's own variables get the plain names
        yield from [
            _PREAMBLE,
            rf"\twocolumn[\centering\Large A security proof of \textsf{{{words(name)}}}\par\bigskip]",
        ]
        yield from self._theorem()
        yield from [r"\section*{The game}", _CONVENTIONS]
        yield from self._hop(self._hops[0])
        if len(self._hops) > 1:
            yield from [r"\section*{The proof}", _READING]
        for hop in self._hops[1:]:
            yield from self._hop(hop)
        yield from self._runtimes()
        if any(isinstance(one, MaxLength) for result in self._account.results for one in result.bound.atoms()):
            yield _LENGTHS
        yield r"\end{document}"

    def _game(self, snapshot: Snapshot) -> str:
        return rf"\cvgame{{{self._numbers[snapshot]}}}"

    def _claim(self, query: Query) -> str:
        if isinstance(query, Unreachable):
            return f"${symbol(query.event.name, 'mathsf')}$ does not happen"
        if isinstance(query, NoQuery):
            return r"\cvgame{0} cannot be told from the last game"
        if isinstance(query, Indistinguishability):
            return " cannot be told from ".join(self._game(hop.target) for hop in self._hops if not hop.edges)
        text = self._account.query(query)
        if isinstance(query, Secrecy):
            before, _, after = text.partition(f"of {query.variable.name}")
            return f"{words(before)} of ${symbol(self._names.lasting(query.variable.name))}$ {words(after)}".strip()
        return formula(text.rpartition("; ")[2] if isinstance(query, Correspondence) else text)

    def _statement(self, result: Result) -> str:
        claim = self._claim(result.query)
        if not (result.proved or result.assumed):
            return rf"\item \textbf{{Not proved:}} {claim}."
        flaw = r"\textbf{Not proved}, as a hop is unchecked: " if result.assumed else ""
        return rf"\item {flaw}{claim}, with advantage at most\\* {formula(self._account.printer.show(result.bound))}."

    def _theorem(self) -> Iterator[str]:
        account = self._account
        assumptions = account.assumptions(result for result in account.results if result.proved or result.assumed)
        named = [line[6:-1] for line in assumptions if line.startswith("equiv(") and " " not in line]
        stated = [line for line in assumptions if line[6:-1] not in named]
        listed = ", ".join(rf"\textsf{{{words(one)}}}" for one in named)
        premise = " and ".join(filter(None, [listed, "the statements below" * bool(stated)]))
        yield r"\begin{theorem}"
        yield f"Assume {premise}. Then, against" if premise else "Against"
        yield r"an adversary that runs in time $t$ in \cvgame{0}, where $\#O$ counts its calls to $O$:"
        yield from [
            r"\upshape\begin{enumerate}\raggedright",
            *map(self._statement, account.results),
            r"\end{enumerate}",
        ]
        yield r"\end{theorem}"
        if stated:
            yield r"{\footnotesize\begin{itemize}\raggedright\setlength{\itemsep}{0pt}\setlength{\parskip}{0pt}"
            yield from (
                rf"\item {formula(line.removeprefix('equation ').removeprefix('collision '))}" for line in stated
            )
            yield r"\end{itemize}}"

    def _procedures(self, snapshot: Snapshot) -> list[Procedure] | None:
        if snapshot not in self._code:
            self._code[snapshot] = None if snapshot.forgotten else procedures(snapshot.game, self._names)
        return self._code[snapshot]

    def _hop(self, hop: Hop) -> Iterator[str]:
        old, new = self._procedures(hop.source), self._procedures(hop.target)
        if not hop.edges:
            yield rf"\cvhop{{Game {self._game(hop.target)}.}}" + (" The other side." if hop.target.side else "")
        else:
            follows = self._numbers[hop.source] == self._numbers[hop.target] - 1
            origin = "" if follows else f", from {self._game(hop.source)}"
            yield rf"\cvhop{{Game {self._game(hop.target)}{origin}.}} {hop.reason(self._names)}"
            yield from self._cost(hop)
        if old is None or new is None:
            yield "The lines of this game were not kept."
        else:
            yield from layout.placed(layout.changed(old, new) if hop.edges else layout.whole(new))
        for one in self._account.proof.proved_queries:
            if one.snapshot is hop.target:
                query, loss = one.proved.query, one.proved.loss
                claim = f"claim {self._claims[query]}" if query in self._claims else self._claim(query)
                evident = (
                    f"it is {self._game(one.partner)} up to names" if one.partner else f"{claim} holds by inspection"
                )
                cost = f", except with probability {formula(self._account.printer.show(loss))}" if loss else ""
                yield rf"\par\smallskip\noindent In {self._game(hop.target)}, {evident}{cost}."

    def _cost(self, hop: Hop) -> Iterator[str]:
        show = self._account.printer.show
        if hop.loss:
            yield f"Cost: {formula(show(hop.loss))}."
        guesses = [edge for edge in hop.edges if edge.kind == "guess"]
        factors = {image.factor: None for edge in guesses for image in edge.targets[0].images.values()}
        yield from (f"The advantage is multiplied by {formula(show(factor))}." for factor in factors if factor != ONE)

    def _runtimes(self) -> Iterator[str]:
        times = self._account.printer.definitions()
        if times:
            yield r"\section*{Running times}{\scriptsize"
            yield from (rf"\par\hangindent=2em {formula(f'{name} = {value}')}" for name, value in times)
            yield r"\par}"


def document(name: str, account: Account, commands: Sequence[Collection[Snapshot]]) -> str:
    """`commands` has the games that each command of the user made."""
    return "\n".join(_Paper(account, commands).lines(name))
