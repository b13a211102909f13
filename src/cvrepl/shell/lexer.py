"""A Pygments lexer for models, printed games and proof scripts. It imports nothing of the engine."""

from __future__ import annotations

from typing import Any, ClassVar

from pygments.lexer import RegexLexer, bygroups, words
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Text, Whitespace

DECLARATIONS = """
    builtin channel collision const def equation equiv equivalence expand fun implementation letfun letproba param
    proba process proof public_vars query query_equiv secret set special table type
""".split()  # noqa: SIM905
INSTRUCTIONS = """
    defined diff do else event event_abort exists find forall foreach get if in insert let new newChannel newOracle
    orfind out return run suchthat then yield
""".split()  # noqa: SIM905
FORMULAS = "eps_find eps_rand inf length max maxlength min number Pcoll1rand Pcoll2rand time".split()  # noqa: SIM905

_NAME = r"[^\W\d][\w']*"
_END = r"(?![\w'])"


class CryptoVerifLexer(RegexLexer):
    """The input language of CryptoVerif and cvrepl, in both front ends, with the labels `{n}` of occurrences."""

    name = "CryptoVerif"
    aliases: ClassVar[list[str]] = ["cryptoverif", "cvrepl"]
    filenames: ClassVar[list[str]] = ["*.cv", "*.ocv", "*.pcv", "*.cvl", "*.ocvl"]
    mimetypes: ClassVar[list[str]] = ["text/x-cryptoverif"]

    tokens: ClassVar[dict[str, list[Any]]] = {
        "root": [
            (r"\s+", Whitespace),
            (r"\{[0-9]+\}", Comment.Special),
            (r"\(\*", Comment.Multiline, "comment"),
            (r"[()\[\]{},;.]", Punctuation),
            (r'"(?:[^"\\]|\\[\s\S])*"?', String),
            (r"inj-event|independent-of", Keyword),
            (words(DECLARATIONS, suffix=_END), Keyword.Declaration),
            (words(INSTRUCTIONS, suffix=_END), Keyword),
            (words(FORMULAS, suffix=_END), Name.Builtin),
            (words(("true", "false"), suffix=_END), Keyword.Constant),
            (rf"{_NAME}(?=\([^\n]*\) *:= *$)", Name.Class),
            (rf"{_NAME}(?=\()", Name.Function),
            (_NAME, Name),
            (r"[0-9]+(?:\.[0-9]+)?", Number),
            (rf"(<-R{_END})( *)({_NAME})?", bygroups(Keyword, Whitespace, Keyword.Type)),  # type: ignore[no-untyped-call]
            (rf"(:)( *)({_NAME})", bygroups(Punctuation, Whitespace, Keyword.Type)),  # type: ignore[no-untyped-call]
            (r"==>|<=\(|\)=>|:=|<-|->|<>|<=|&&|\|\||[-+*/^=<>|!#:@?]", Operator),
            (r".", Text),
        ],
        "comment": [
            (r"\(\*", Comment.Multiline, "#push"),
            (r"\*\)", Comment.Multiline, "#pop"),
            (r"[^(*]+|[(*]", Comment.Multiline),
        ],
    }
