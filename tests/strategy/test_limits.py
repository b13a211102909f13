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
