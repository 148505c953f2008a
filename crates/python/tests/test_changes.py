import pickle

import airship
import numpy as np
import pytest


def small():
    return airship.build(np.arange(5)[:, None], {"sku": list("abcde"), "n": range(5)}, id="sku")


def skus(index):
    return "".join(index.ids(index.search([0], 99)[0]))


@pytest.mark.parametrize("in_file", [False, True])
def test_rows_come_and_go(tmp_path, in_file):
    index, path = small(), tmp_path / "index"
    index.save(path)
    other = airship.open(path)
    index = airship.open(path) if in_file else index
    assert index.add([[0.5], [9]], {"sku": ["f", "g"]}).tolist() == [5, 6]
    assert index.replace([7], {"sku": ["a"], "n": [70]}).tolist() == [7]
    assert skus(index) == "fbcdeag"
    assert [index.delete("n = 1"), index.delete(ids=["c", "z"]), index.delete(rows=[3, 0])] == [1, 1, 1]
    assert index.delete(lambda rows: index.ids(rows) == "g") == 1
    index.compact()
    assert (skus(index), len(index), index.rows, index.values("n", 5)) == ("fea", 3, 8, None)
    assert skus(other) == "abcde"
    assert other.refresh() == in_file
    assert skus(other) == ("fea" if in_file else "abcde")
    copy = pickle.loads(pickle.dumps(index))
    copy.check()
    assert (copy.delete(ids="e"), skus(copy), skus(index)) == (1, "fa", "fea")


def test_a_refused_change_changes_nothing():
    index = small()
    for call, error in [
        (lambda: index.add([[1, 2]], {"sku": ["f"]}), ValueError),
        (lambda: index.add([1], {"sku": ["a"]}), ValueError),
        (lambda: index.replace([1], {"sku": ["a"], "n": ["x"]}), TypeError),
        (lambda: index.delete(ids=[1]), TypeError),
        (lambda: index.delete(rows=[0, -1]), IndexError),
        (lambda: index.delete(), TypeError),
    ]:
        with pytest.raises(error):
            call()
    assert (skus(index), index.rows) == ("abcde", 5)


def test_a_damaged_pickle_is_refused():
    data = bytearray(pickle.dumps(small()))
    data[len(data) // 2] ^= 1
    with pytest.raises(ValueError, match="damaged"):
        pickle.loads(data)


def test_rows_of_an_older_file_are_not_deleted_from_a_newer(tmp_path):
    small().save(tmp_path / "index")
    index = airship.open(tmp_path / "index")
    airship.build([[1], [2]], {"sku": ["x", "y"]}, id="sku").save(tmp_path / "index")
    for which in ({"rows": [0]}, {"where": np.ones(5, bool)}):
        with pytest.raises(RuntimeError, match="refresh"):
            index.delete(**which)
    assert (index.delete("sku = 'y'"), skus(index)) == (1, "x")
