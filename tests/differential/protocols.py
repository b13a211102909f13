"""Small protocols that are nearly secure. Random games seldom reach an `end` event, or keep a secret for a reason."""

import random

import attrs

from cvrepl.calculus.queries import Both, Correspondence, Either, EventAtom, Secrecy
from cvrepl.calculus.terms import Variable, make_equal
from cvrepl.session.options import Options
from cvrepl.session.session import Session
from cvrepl.syntax.fragments import read_game
from tests.differential.trial import Subject
from tests.differential.world import prelude, symbol


class Protocol:
    """A sender of nonces, a receiver that looks them up, and a third party. Each choice may open an attack."""

    def __init__(self, rng: random.Random):
        self.rng = rng
        self.challenged = rng.random() < 0.5
        self.oracles = 0

    def pick(self, *choices):
        return self.rng.choice(choices)

    def maybe(self, probability, text):
        return text if self.rng.random() < probability else ""

    def pause(self, probability, answer=""):
        """Ends the block, so that other sessions can run before what follows."""
        self.oracles += 1
        return self.maybe(probability, f"return({answer}); Onext{self.oracles}() := ")

    def sender(self):
        begin = f"event begin({self.pick('n', 'n', 'n', 'n', 'a', 'h(n)')}); "

        def session():
            steps = [self.maybe(0.93, begin), self.pick("sent: K <- n; ", "sent: K <- n; ", "sent: K <- h(n); ")]
            self.rng.shuffle(steps)
            fresh = self.pick("n <-R K; ", "n <-R K; ", "n <-R K; ", "n: K <- a; ")
            key = self.pick("key <-R K; ", "key <-R K; ", "key <-R K; ", "key: K <- n; ", "key: K <- shared; ")
            answer = self.pick("n", "n", "n", "n, h(key)", "a")
            return f"{fresh}{key}{steps[0]}{self.pause(0.15, 'n')}{steps[1]}return({answer})"

        body = session()
        if self.rng.random() < 0.3:
            repeat = "find w = iw <= N suchthat defined(n[iw], a[iw]) && a[iw] = a then"
            test = self.pick("if p(a) then", "if a = k0 then", repeat)
            other = self.pick(session(), session(), "return(a)")
            if "Onext" not in body + other and body.count(",") == other.count(","):
                body = f"{test} ({other}) else ({body})"
        return f"foreach i <= N do Osend(a: K) := {body}"

    def lookup(self, index, found):
        named = self.pick("n", "n", "n", "sent")
        cells = dict.fromkeys([named, "n", "a", "key", *self.pick([], ["sent"])])
        tests = [self.maybe(0.9, f"{named}[{index}] = x"), self.maybe(0.85 * self.challenged, f"a[{index}] = c")]
        defined = ", ".join(f"{cell}[{index}]" for cell in cells)
        return " && ".join(filter(None, [f"{found} = {index} <= N suchthat defined({defined})", *tests]))

    def accept(self, found):
        value = self.pick("x", "x", f"n[{found}]", f"n[{found}]", f"a[{found}]")
        key = self.pick(f"got: K <- key[{found}]; ", f"got: K <- key[{found}]; ", "got <-R K; ")
        steps = [f"event end({value}); ", f"{key}seen: K <- {self.pick('x', 'x', f'n[{found}]')}; "]
        self.rng.shuffle(steps)
        leak = self.pick("", "", "", "", "got", "got = x")
        return f"{steps[0]}{self.pause(0.12)}{steps[1]}return({leak})"

    def receiver(self):
        guard = self.pick(
            "",
            "find v = jv <= M suchthat defined(seen[jv]) && seen[jv] = x then yield else ",
            "find v = jv <= M suchthat defined(seen[jv], x[jv]) && x[jv] = x then yield else ",
            "find v = jv <= M suchthat defined(seen[jv], u[jv]) && u[jv] = u then yield else ",
        )
        early, late = (guard, "") if "= u " not in guard and self.rng.random() < 0.5 else ("", guard)
        accept = self.accept("u")
        wait = "" if "Onext" in accept or "return()" not in accept else self.pause(0.12)
        body = f"{early}find {self.lookup('iu', 'u')} then ({late}{wait}{accept})"
        corrupted = "if defined(leaked) then (event end(x); yield)"
        body += self.pick("", "", "", f" else {corrupted}", " else if x = shared then (event end(x); yield)")
        challenge = self.pick("c <-R K; ", "c <-R K; ", "c <-R K; ", "c: K <- shared; ")
        start = f"Ochallenge() := {challenge}return(c); " if self.challenged else ""
        return f"foreach j <= M do {start}Oreceive(x: K) := {body}"

    def third_party(self):
        mark = self.pick("leaked: bool <- true; event bad; ", "event bad; leaked: bool <- true; ")
        session = "find t = it <= N suchthat defined(key[it], n[it])"
        return self.pick(
            f"Oleak() := {mark}return()",
            f"Oleak() := {mark}return(shared)",
            "Oleak() := leaked: bool <- true; return(); Olate() := event bad; return()",
            f"Oleak(y: K) := {mark}{session} && n[it] = y then return(key[t])",
            f"Oleak(y: K) := {mark}{session} && key[it] = y then return(n[t])",
        )

    def queries(self, game):
        x, y = Variable("x", symbol("K")), Variable("y", symbol("K"))
        injective = self.rng.random() < 0.6
        end, begin = (EventAtom(symbol(name), (x.term,), injective) for name in ("end", "begin"))
        bad, other = EventAtom(symbol("bad")), EventAtom(symbol("begin"), (y.term,), injective)
        correspondence = self.pick(
            Correspondence((end,), begin, (x,)),
            Correspondence((end,), begin, (x,)),
            Correspondence((end,), Either(begin, bad), (x,)),
            Correspondence((end,), Either(Both(other, make_equal(x.term, y.term)), bad), (x,), (y,)),
            Correspondence((end,), Either(other, bad), (x,), (y,)),
        )
        secret = Secrecy(game.variables[self.pick("key", "got")], one_session=self.rng.random() < 0.5)
        return self.pick((correspondence,), (correspondence,), (secret,))

    def game(self):
        roles = " | ".join(f"({role})" for role in (self.sender(), self.receiver(), self.third_party()))
        game = read_game(f"Ostart() := shared <-R K; return(); ({roles})", prelude().game)
        return attrs.evolve(game, queries=self.queries(game), expanded=False)


def subject(rng: random.Random):
    """Mostly one that is proved at once, since only a proof can be wrong."""
    for _ in range(3):
        game = Protocol(rng).game()
        session = Session(prelude()._replace(game=game), Options(max_game_size=3000))
        session.start()
        if session.proof.finished:
            break
    return Subject(game, most_random_commands=0, calls=(6, 8), training=60)
