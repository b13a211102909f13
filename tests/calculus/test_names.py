from cvrepl.calculus.names import Names, Supply


def supply(*written):
    return Supply(Names(frozenset(written)))


def test_a_name_is_given_once_and_then_gets_suffixes():
    names = supply("x", "x_2")
    assert [names.draw("x") for _ in range(3)] == ["x", "x_1", "x_3"]
    assert [names.draw("x_2"), names.draw("x_2"), names.draw("x_1")] == ["x_2", "x_4", "x_5"]


def test_a_reserved_name_avoids_the_written_ones():
    names = supply("e")
    assert [names.reserve("e"), names.reserve("f"), names.reserve("f")] == ["e_1", "f", "f_1"]


def test_a_claimed_name_is_never_drawn():
    names = supply()
    names.claim("x_1")
    assert [names.draw("x"), names.draw("x")] == ["x", "x_2"]


def test_forks_are_independent_and_freezing_keeps_the_state():
    names = supply()
    names.draw("x")
    assert names.fork().draw("x") == names.draw("x") == "x_1"
    assert Supply(names.freeze()).draw("x") == "x_2"
