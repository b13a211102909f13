"""Sentences generated from the grammars in grammars/."""

import re
from pathlib import Path

from hypothesis import strategies as st

GRAMMARS = Path(__file__).parent.parent / "grammars"
_TOKEN = re.compile(r"""\(\*.*?\*\)|("[^"]*"|'[^']*'|[\w-]+|\S)""", re.DOTALL)
_CLOSING = {"(": ")", "[": "]", "{": "}"}


def read_grammar(*names):
    """The rules of these files. A rule is a list of alternatives, each a list of words and (bracket, rule) pairs."""
    text = "\n".join((GRAMMARS / name).read_text() for name in names)
    tokens = iter([token for token in _TOKEN.findall(text) if token])

    def alternatives(end):
        result = [[]]
        while (token := next(tokens)) != end:
            if token == "|":
                result.append([])
            else:
                result[-1].append((token, alternatives(_CLOSING[token])) if token in _CLOSING else token)
        return result

    rules = {}
    for name in tokens:
        assert next(tokens) == "=" and name not in rules, name
        rules[name] = alternatives(";")
    return rules


class Generator:
    """`lexemes` gives sample texts for each token class, such as IDENT. `used` collects the terminals produced."""

    def __init__(self, rules, lexemes):
        self.rules = rules
        self.lexemes = lexemes
        self.used = set()
        self.heights = dict.fromkeys(rules, float("inf"))
        for _ in rules:
            self.heights = {name: 1 + min(map(self._height, rule)) for name, rule in rules.items()}

    def _height(self, items):
        """The depth of the shortest derivation."""
        heights = [0]
        for item in items:
            if isinstance(item, str):
                heights.append(self.heights.get(item, 0))
            elif item[0] == "(":
                heights.append(min(map(self._height, item[1])))
        return max(heights)

    def sentence(self, start, random, budget=60):
        """Choices are free for `budget` words; then each rule ends as soon as it can."""
        words = []

        def expand(rule, depth):
            free = len(words) < budget and depth < 14
            for item in random.choice(rule) if free else min(rule, key=self._height):
                if not isinstance(item, str):
                    repeats = {"(": [1], "[": [0, free], "{": [0, 0, free, 2 * free]}[item[0]]
                    for _ in range(random.choice(repeats)):
                        expand(item[1], depth)
                elif item[0] in "\"'":
                    words.append(item[1:-1])
                    self.used.add(item[1:-1])
                elif item in self.lexemes:
                    words.append(random.choice(self.lexemes[item]))
                else:
                    expand(self.rules[item], depth + 1)

        expand(self.rules[start], 0)
        return " ".join(words)

    def sentences(self, start, budget=60):
        """A hypothesis strategy."""
        return st.randoms(use_true_random=True).map(lambda random: self.sentence(start, random, budget))
