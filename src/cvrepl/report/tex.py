"""The sequence of games as a LaTeX document that needs no package. The model's text can never become a command."""

from __future__ import annotations

import re
import unicodedata

from cvrepl.report.results import Account

_PREAMBLE = r"""\documentclass{article}
\setlength{\oddsidemargin}{0pt}\setlength{\textwidth}{6.5in}
\setlength{\topmargin}{-0.5in}\setlength{\textheight}{9in}
\setlength{\parindent}{0pt}\raggedright\frenchspacing
% \cvline{indentation}{text}: a long line goes on further right.
\newcommand{\cvline}[2]{\par{\leftskip=0.5em\multiply\leftskip by #1\hangindent=2em #2\par}}
\newcommand{\cvlabel}[1]{\mbox{\scriptsize\{#1\}}}
\begin{document}"""

_KEYWORDS = re.compile(
    "defined|do|else|event|event_abort|find|foreach|forall|get|if|in|insert|let|new|out|return|suchthat|then|"
    "unique|yield|Game|RESULT"
)
_SYMBOLS = {
    "<-R": r"$\stackrel{R}{\leftarrow}$",
    "==>": r"$\Longrightarrow$",
    "<-": r"$\leftarrow$",
    "->": r"$\rightarrow$",
    "<=": r"$\leq$",
    "<>": r"$\neq$",
    "&&": r"$\wedge$",
    "||": r"$\vee$",
    "orfind": r"$\oplus$",
    "*": r"$\times$",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "'": "$'$",
    "-": "-{}",
    "\\": r"$\backslash$",
    "^": r"\^{}",
    "~": r"\~{}",
    '"': "''",
    "`": "`{}",
    **{character: "\\" + character for character in "#$%&_{}"},
}
_ACCENTS = {"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0308": '"', "\u0327": "c", "\u030a": "r"}
_PIECE = re.compile(r"\{(?P<label>[0-9]{1,9})\}|\^(?P<power>[0-9]{1,9})|\w{1,60}|<-R|==>|<-|->|<=|<>|&&|\|\||.")
_WIDTH = 60
"""TeX reads lines of a bounded length, so the source is folded after this many pieces."""
_MAX_INDENTATION = 50


def escaped(character: str) -> str:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if " " <= character <= "~":
        return character
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"[U+{ord(character):04X}]"


def _piece(match: re.Match[str]) -> str:
    if match["label"]:
        return rf"\cvlabel{{{match['label']}}}"
    if match["power"]:
        return f"$^{{{match['power']}}}$"
    text = _SYMBOLS.get(match[0]) or "".join(map(escaped, match[0]))
    return rf"\textbf{{{text}}}" if _KEYWORDS.fullmatch(match[0]) else text


def _line(line: str) -> str:
    text = line.strip()
    if not text:
        return r"\smallskip"
    pieces = [_piece(match) for match in _PIECE.finditer(text)]
    folded = "%\n{}".join("".join(pieces[start : start + _WIDTH]) for start in range(0, len(pieces), _WIDTH))
    return rf"\cvline{{{min(len(line) - len(line.lstrip()), _MAX_INDENTATION)}}}{{{folded}}}"


def document(account: Account) -> str:
    texts = [*account.sequence(), *account.verdicts(derivations=True)]
    return "\n".join([_PREAMBLE, *(_line(line) for text in texts for line in text.split("\n")), r"\end{document}"])
