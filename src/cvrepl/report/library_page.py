"""The reference page of the bundled library, made from its own comments: `python -m cvrepl.report.library_page`."""

from __future__ import annotations

import re
import sys
from itertools import groupby

from cvrepl.syntax.parse.bundled import (
    MAX_FAMILY_SIZE,
    POST_QUANTUM,
    Template,
    macro_names,
    render,
    templates,
    variants,
)

_INTRODUCTION = f"""\
# The library

Each macro states the assumptions on one primitive. Declare the types and probabilities that it lists, then expand it;
it declares the functions. The names and arguments are those of CryptoVerif's library, in both front ends.

```
type key [large, fixed].
proba Penc.
expand IND_CPA_sym_enc(key, bitstring, bitstring, enc, dec, injbot, Z, Penc).
```

- A type *can be drawn* if it is `fixed`, `bounded` or `nonuniform`.
- A probability takes no length for an argument of a bounded type.
- A name that ends in `_N` stands for any number from 1 to {MAX_FAMILY_SIZE}.
- An `_all_args` form also names what the short form keeps to itself.
- A *manual* equivalence is applied only by a `crypto` command, never by `auto`.
- A primed function, such as `exp'`, is the unprimed one under the name that an equivalence gives it.
- Macros with one name are told apart by their number of arguments.

`-lib pq` keeps only the macros that are thought to hold against a quantum adversary; the others are marked *classical*
below. It is for you to choose primitives that meet them. `-lib default-0.1` has `former_IND_CCA2_KEM` as
`IND_CCA2_KEM`, and reads `Psigncoll` only as the probability that two honest keys collide.

The library is trusted: a wrong statement in it gives wrong proofs. Its sources are in `stdlib/`, as templates whose
marks are described in `src/cvrepl/syntax/parse/bundled.py`. This page is made from their comments by
`python -m cvrepl.report.library_page > docs/library.md`.
"""


def signatures(template: Template) -> list[str]:
    """`NAME(parameters)` for each macro of `template`; a family's numbered parameters are shown from 1 to N."""
    shown = []
    for name, words in variants(template.name):
        parameters = " ".join(render(template.parameters, words, 2 if name.endswith("_N") else 1).split())
        parameters = re.sub(r"\b([a-z]+)2(\w*)", r"..., \1N\2", parameters)
        shown.append(f"{name}({parameters.replace(' ,', ',')})")
    return shown


def page() -> str:
    """The whole page, in Markdown."""
    lines = [_INTRODUCTION]
    for path, members in groupby(templates(), key=lambda template: template.path):
        title = re.split(r"[.:]", path.read_text(encoding="utf-8").removeprefix("(* "), maxsplit=1)[0]
        lines.append(f"## {title}\n")
        for template in members:
            shown = signatures(template)
            variety = " and its variants" if len(shown) > 1 else ""
            name = shown[0].partition("(")[0]
            lines.append(f"### `{name}`{variety}{'' if name in macro_names(POST_QUANTUM) else ' (classical)'}\n")
            lines.append("\n".join(["```", *shown, "```", ""]))
            lines.append(re.sub(r"(?m):$(?=\n- )", ":\n", template.about.strip()) + "\n")
    return "\n".join(lines)


if __name__ == "__main__":
    sys.stdout.write(page())
