import random

from cvrepl.logic.prover.layered import Layered


def test_each_copy_behaves_like_a_dict_of_its_own():
    rng = random.Random(0)
    versions = [(Layered({}), {})]
    for step in range(1500):
        table, plain = versions[-1] if rng.random() < 0.95 else rng.choice(versions[-30:])
        table, plain = table.copy(), plain.copy()
        for _ in range(rng.randrange(6)):
            key = rng.randrange(5000 if step % 2 else 100)
            table.put(key, step + 1)
            plain[key] = step + 1
        if plain and rng.random() < 0.1:
            key = rng.choice(list(plain)[-60:] if rng.random() < 0.9 else [*plain][:50])
            assert table.pop(key) == plain.pop(key)
        versions.append((table, plain))
    assert any(table.below is not None and table.below.below is not None for table, _ in versions)
    for table, plain in versions[::7]:
        assert list(table.flat().items()) == list(plain.items())
        assert table.in_order(set(range(0, 5000, 3))) == [key for key in plain if key % 3 == 0]
        assert all((key in table, table.get(key)) == (key in plain, plain.get(key)) for key in range(0, 5000, 41))


def test_removing_an_entry_does_not_uncover_the_one_that_it_hid():
    table = Layered(dict.fromkeys(range(1000), "old")).copy()
    table.put(7, "new")
    assert table.pop(7) == "new"
    assert 7 not in table


def test_a_long_chain_of_copies_shares_its_entries():
    table, layers = Layered({}), {}
    for key in range(20_000):
        table = table.copy()
        table.put(key, key)
        layer = table
        while layer is not None:
            layers[id(layer.top)], layer = layer.top, layer.below
    assert sum(map(len, layers.values())) < 50 * 20_000
