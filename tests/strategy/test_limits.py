from tests.session.models import started


def test_the_size_limit_stops_an_expansion_that_would_never_end():
    inputs = ", ".join(f"x{n}: bool" for n in range(40))
    tests = ", ".join(f"if x{n} then a else b" for n in range(40))
    text = f"set autoExpand = false. const a, b: bitstring. process O({inputs}) := return({tests})"
    session = started(text, max_game_size=1000)
    game = session.game
    (outcome,) = session.run("expand")
    assert "above the limit of 1000" in outcome.stopped
    assert session.game is game


def test_the_size_limit_stops_a_renaming_that_would_never_end():
    indices = ", ".join(f"j{n} <= N" for n in range(30))
    cells = ", ".join(f"x[j{n}]" for n in range(30))
    text = f"""param N. const a: bitstring. fun f(bitstring): bitstring. process
        (foreach i <= N do O(b: bool, y: bitstring) :=
          if b then x: bitstring <- f(y); return() else x: bitstring <- f(a); return())
        | P() := find {indices} suchthat defined({cells}) then return({cells})"""
    session = started(text, max_game_size=1000)
    (name,) = (variable.name for variable, places in session.game.definitions.items() if len(places) == 2)
    (outcome,) = session.run(f"SArename {name}")
    assert "above the limit of 1000" in outcome.stopped


def test_the_size_limit_stops_assignments_that_double_a_term():
    doublings = "".join(f"x{n + 1} <- f(x{n}, x{n}); " for n in range(60))
    text = f"fun f(bitstring, bitstring): bitstring. process O(x0: bitstring) := {doublings} return(x60)"
    session = started(text, max_game_size=1000)
    game = session.game
    (outcome,) = session.run('remove_assign binder "x[1-9].*"')
    assert "above the limit of 1000" in outcome.stopped
    assert session.game is game
