import pytest

from tests.criteria.test_correspondence import bound


@pytest.mark.parametrize(("last", "proved"), [("event(sent(x))", True), ("event(got(x))", False)])
def test_among_many_premises_one_with_arguments_still_counts(last, proved):
    process = "! N in(c, m: nonce); event stop; event sent(m); event got(a); event pair(m, m); out(c, ())"
    query = " && ".join([*["event(stop)"] * 12, last])
    assert bound(f"{query} ==> event(pair(x, x))", process) == ("0" if proved else None)
