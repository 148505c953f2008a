import errno
import fcntl
import math
import pickle
import resource
import threading
import uuid

import airship
import numpy as np
import pandas as pd
import pyarrow as pa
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
    with pytest.warns(UserWarning, match='no column "n"') as caught:
        assert index.add([[0.5], [9]], {"sku": ["f", "g"]}).tolist() == [5, 6]
    assert caught[0].filename == __file__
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


def test_only_ids_are_taken_as_ids():
    index = airship.build(np.arange(4)[:, None], {"n": range(4)}, id="n")
    mask = [False, False, False, True]
    for ids in (mask, np.array(mask), pd.Series(mask), True, b"\1", [1.0], {1: False}, pd.DataFrame({0: [3]})):
        with pytest.raises(TypeError):
            index.delete(ids=ids)
    with pytest.raises(TypeError):
        index.row_of(True)
    assert [index.delete(ids=ids) for ids in ({0}, pd.Series([1]), np.uint64(2), 2**64)] == [1, 1, 1, 0]


@pytest.mark.filterwarnings("ignore:column")
@pytest.mark.parametrize("order", [1, -1])
def test_hashes_are_ids_whatever_the_first_batch_held(order):
    first, second = [np.array([1, 2], np.uint64), np.array([2**63 + 5, 3], np.uint64)][::order]
    index = airship.build([[0], [1]], {"key": first}, id="key")
    index.add([[2], [3]], {"key": second})
    assert [index.row_of(key) for key in (*first, *second)] == [0, 1, 2, 3]
    assert index.search([0], where=f"key = {second[0]}")[0].tolist() == [2]
    assert index.replace([[4], [5]], {"key": first.tolist()}).tolist() == [4, 5]
    assert (index.delete(ids=second), len(index)) == (2, 2)


def test_uuids_are_ids():
    keys = [uuid.UUID(int=at) for at in range(2)]
    index = airship.build([[0], [1]], {"key": keys}, id="key")
    assert (index.row_of(keys[1]), index.row_of(str(keys[0])), index.delete(ids=keys[0])) == (1, 0, 1)


def test_a_stale_save_is_refused(tmp_path):
    small().save(tmp_path / "index")
    early = airship.open(tmp_path / "index")
    airship.open(tmp_path / "index").delete(ids="a")
    with pytest.raises(RuntimeError, match="would undo"):
        early.save(tmp_path / "index")
    assert early.refresh()
    early.save(tmp_path / "index")
    assert skus(airship.open(tmp_path / "index")) == "bcde"


def test_a_writer_waits_as_long_as_it_was_told_to(tmp_path):
    small().save(tmp_path / "index")
    with (tmp_path / "index").open() as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        for timeout in (0, 0.2):
            with pytest.raises(BlockingIOError):
                airship.open(tmp_path / "index", timeout=timeout).delete(ids="a")
        threading.Timer(0.3, fcntl.flock, (held, fcntl.LOCK_UN)).start()
        assert airship.open(tmp_path / "index", timeout=math.inf).delete(ids="a") == 1


def test_tuning_is_committed_and_vouches_for_other_queries(shop, index, tmp_path):
    index.save(tmp_path / "i")
    opened, sample = airship.open(tmp_path / "i"), shop.vectors[:400] + shop.vectors[400:800] / 2
    with pytest.raises(ValueError, match="at least 100 queries"):
        opened.tune(sample[:99])
    with pytest.raises(TypeError, match="either"):
        opened.tune()
    rows = opened.tune(sample, where=["price < 300"] * 400)
    assert [(row["k"], row["recall"]) for row in rows[:3]] == [(10, 0.9), (10, 0.95), (10, 0.99)]
    assert all(row["at_least"] < row["measured"] >= row["recall"] for row in rows)
    found = airship.open(tmp_path / "i").search(sample, where="price < 300")[0]
    pairs = zip(sample, found, strict=True)
    recall = np.mean([np.isin(shop.truth(query, shop.price < 300), hits).mean() for query, hits in pairs])
    assert recall == pytest.approx(rows[1]["measured"], abs=1e-3)
    assert opened.tune(reset=True) == [] and "tuned" not in str(airship.open(tmp_path / "i"))


def test_a_change_is_judged_by_the_transaction_so_far():
    index = airship.create(dim=1, id="key")
    with index.transaction():
        index.add([[0], [1], [2]], {"key": [1, 2, 3], "n": [0, 0, 0]})
        assert index.delete(ids=[2**64]) == 0
        index.update(pa.table({"key": [2], "n": [7]}))
        assert index.delete(lambda rows: index.values("n", rows) == 7) == 1
        assert len(index) == 0
    early = np.array([True, False, False])
    with index.transaction():
        index.add([3], [{"key": 4}])
        assert index.delete(early) == 1
    assert index.ids(index.search([0])[0]).tolist() == [3, 4]


@pytest.mark.parametrize("form", [list, pa.Table.from_pylist, pd.DataFrame])
def test_null_clears_a_nested_field_in_any_form(form):
    index = airship.build([[0], [1]], [{"id": id, "sale": {"percent": 1, "day": 2}} for id in (0, 1)], id="id")
    index.update(form([{"id": 0, "sale": None}, {"id": 1, "sale": {"percent": 5}}]))
    assert index.get().to_pydict() == {"row": [0, 1], "id": [0, 1], "sale.percent": [None, 5], "sale.day": [None, 2]}


@pytest.mark.filterwarnings("ignore:.*column")
@pytest.mark.parametrize("names", [("a", "a.1"), ("a.1", "a"), ("a", "a.b"), ("a.b", "a")])
@pytest.mark.parametrize("first", [[1, 2], [5, None]])
def test_null_in_a_column_leaves_a_dotted_column_alone(names, first):
    columns = {name: first if name == "a" else [None, 20] for name in names}
    index = airship.build(np.eye(2), {"id": [1, 2], **columns}, id="id")
    for values in ([6, None], [None, None], [None, None]):
        index.update({"id": [1, 2], "a": values})
        assert index.values("a", [0, 1]).tolist() == values
        assert index.values(max(names), [0, 1]).tolist() == [None, 20]
        index.compact()


@pytest.mark.filterwarnings("ignore:.*column")
def test_a_column_of_nulls_stands_for_a_nested_field_until_it_has_a_value():
    records = [{"id": id, "sale": {"p": id} if id else None, "a": None, "a.1": 7} for id in range(3)]
    index = airship.build(np.eye(3), records, id="id")
    index.update([{"id": 1, "sale": None, "a": None}])
    index.update([{"id": 0, "sale": "none"}])
    with pytest.warns(UserWarning, match='do not clear "sale.p"'):
        index.update([{"id": 2, "sale": None}])
    assert index.get(columns=["sale.p", "a.1"]).to_pydict() == {
        "row": [0, 1, 2],
        "sale.p": [None, None, 2],
        "a.1": [7, 7, 7],
    }


@pytest.mark.filterwarnings("ignore:column")
def test_records_with_different_keys_may_differ_in_type_and_case():
    index = airship.build(np.eye(3), {"id": [1, 2, 3], "t": list("abc"), "n": [0, 0, 0]}, id="id")
    assert index.update([{"id": 1, "t": "z", "n": 4.0}, {"id": 2, "t": 5, "n": 6, "m": 1}, {"id": 3, "m": 2}]) == 3
    assert (index.get()["t"].to_pylist(), index.get()["n"].to_pylist()) == (["z", "5", "c"], [4, 6, 0])
    index.update([{"id": 1, "t": np.float32(0.1)}, {"id": 2, "t": 0.1, "m": 1}])
    assert index.get()["t"].to_pylist() == ["0.1", "0.1", "c"]
    index.update([{"id": 1, "k": math.nan, "tags": []}, {"id": 2, "k": 3, "tags": [3], "m": 1}])
    assert (index.columns["k"], index.columns["tags"]) == ("integer", "integer-list")
    assert index.update([{"ID": 1, "T": "x"}, {"id": 2, "t": "y"}]) == 2
    with pytest.raises(ValueError, match="two columns"):
        index.update([{"id": 1, "T": "p", "t": "q"}])
    with pytest.raises(TypeError, match="mixes"):
        index.update([{"id": 1, "t": "p"}, {"id": 2, "t": 5}])
    assert index.get()["t"].to_pylist() == ["x", "y", "c"]


def test_records_for_one_id_apply_in_order():
    index = small()
    records = [{"sku": "b", "n": 9, "m": 9}, {"sku": "a", "n": 1, "k": 1}, {"sku": "a", "n": 2, "m": 2}]
    assert index.update(records) == 2
    assert index.get(ids="a").to_pylist() == [{"row": 0, "sku": "a", "n": 2, "m": 2, "k": 1}]
    with pytest.raises(ValueError, match="unique"):
        index.update([{"sku": "a", "n": 3}, {"sku": "a", "n": 4}])


@pytest.mark.filterwarnings("ignore:column")
def test_what_get_gives_is_an_update_that_changes_nothing():
    index = small()
    before = index.get(vectors=True)
    for given in (before, before.to_pylist(), before.to_pandas()):
        assert index.update(given) == 5 and index.get(vectors=True) == before


@pytest.mark.filterwarnings("ignore:column")
@pytest.mark.parametrize("form", [pa.Table.to_pandas, pa.Table.to_pylist, pa.Table.to_pydict])
@pytest.mark.parametrize("names", [["n"], ["row"], ["Row"], ["row", "row_"], ["row_", "row"], ["row_"]])
def test_row_numbers_of_an_export_become_no_attribute(form, names):
    columns = {"id": [1, 2]} | {name: [7 + at, 9] for at, name in enumerate(names)}
    index = airship.build(np.eye(2), columns, id="id")
    given = form(index.get())
    for change in (index.update, *[lambda attrs: index.replace(np.eye(2), attrs)] * 2):
        change(given)
        assert {name: index.values(name, index.get()["row"].to_numpy()).tolist() for name in index.columns} == columns


@pytest.mark.filterwarnings("ignore:.*column")
def test_a_column_called_row_is_kept_unless_it_numbers_the_rows():
    index = small()
    index.replace([[0]], index.get(ids="a", columns=["sku"]).to_pandas())
    assert list(index.columns) == ["sku", "n"]
    index.update({"row": [7], "sku": ["b"]})
    index.replace([[2]], [{"row": 2, "sku": "c"}])
    assert index.get(ids=["b", "c"])["row_"].to_pylist() == [7, 2]


def test_failed_io_has_its_errno(tmp_path):
    index, limits = airship.create(tmp_path / "index", dim=1), resource.getrlimit(resource.RLIMIT_FSIZE)
    for call, number in [
        (lambda: airship.open(tmp_path / "none"), errno.ENOENT),
        (lambda: index.save(tmp_path / "none/index"), errno.ENOENT),
        (lambda: airship.create(tmp_path / "index", dim=1), errno.EEXIST),
        (lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1])) or index.add([1]), errno.EFBIG),
    ]:
        with pytest.raises(OSError, match=tmp_path.name) as caught:
            try:
                call()
            finally:
                resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert caught.value.errno == number


def test_maintenance_can_be_deferred(tmp_path):
    vectors = np.random.default_rng(3).normal(size=(3000, 16)).astype(np.float32)
    path = tmp_path / "i.airship"
    airship.build(vectors[:1000], {"id": range(1000)}, id="id").save(path)
    index = airship.open(path, auto_maintain=False)
    first = path.stat().st_ino
    for row in range(1000, 3000, 50):
        index.add(vectors[row : row + 50], {"id": range(row, row + 50)})
    index.delete("id < 500")
    assert path.stat().st_ino == first
    assert index.search(vectors[2500], 1)[0].tolist() == [2500]
    swollen = path.stat().st_size
    index.maintain()
    assert path.stat().st_size < swollen
    assert (len(index), index.search(vectors[2500], 1)[0].tolist()) == (2500, [2500])
