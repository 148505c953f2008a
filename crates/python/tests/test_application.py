"""Starting empty, updates, transactions, records, groups and pages."""

import threading
from datetime import date, datetime, timezone

import airship
import numpy as np
import pyarrow.parquet as pq
import pytest


@pytest.fixture(params=["file", "memory"])
def notes(request, tmp_path):
    index = airship.create(tmp_path / "notes" if request.param == "file" else None, dim=2, id="key")
    assert index.search([0, 0], where="doc = 7")[0].size == index.count() == len(index.records([[0, 0]])) == 0
    records = [{"key": "a", "doc": 7}, {"key": "b", "doc": 7, "author": "O'Neil"}, {"key": "c", "doc": 9}]
    index.add([[0, 0], [1, 0], [2, 0]], records)
    return index


def test_create_replaces_no_file(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(FileExistsError):
        airship.create(tmp_path / "notes", dim=2)
    assert (tmp_path / "notes").read_text() == "mine"


@pytest.mark.filterwarnings("error")
def test_an_update_sets_only_what_each_dict_gives(notes):
    assert notes.update([{"key": "a", "stars": 5, "doc": None}, {"key": "b", "meta": {"page": 2}}]) == 2
    notes.add([3, 0], [{"key": "d"}])
    with pytest.raises(KeyError, match="z"):
        notes.update([{"key": "c", "stars": 1}, {"key": "z", "doc": 1}])
    assert notes.get(ids=["b", "z", "a"]).to_pylist() == [
        {"row": 1, "key": "b", "doc": 7, "author": "O'Neil", "stars": None, "meta.page": 2},
        {"row": 0, "key": "a", "doc": None, "author": None, "stars": 5, "meta.page": None},
    ]
    assert (notes.count("stars > $least", params={"least": 0}), notes.count(ids=["a", "a", "z"])) == (1, 1)
    with pytest.warns(UserWarning, match='"autor" is new, beside "author"') as caught:
        notes.update({"key": ["a"], "autor": ["x"]})
    assert caught[0].filename == __file__


def test_a_transaction_is_all_or_nothing(notes):
    with pytest.raises(ZeroDivisionError), notes.transaction():
        notes.delete(ids=["b"])
        notes.add([5, 5], [{"key": "x", "new": 1}])
        raise ZeroDivisionError
    assert (len(notes), list(notes.columns)) == (3, ["key", "doc", "author"])

    other = threading.Thread(target=notes.delete, args=["stars = 1"])
    with notes.transaction():
        rows = notes.add([[5, 5], [6, 6], [7, 7]], [{"key": key} for key in "xyz"])
        notes.update({"key": ["x", "a"], "stars": [1, 2]})
        assert notes.delete(rows=rows[-1]) == 1
        with pytest.raises(ValueError, match="already"):
            notes.add([5, 5], [{"key": "y"}])
        with pytest.raises(RuntimeError, match="already open"):
            notes.compact()
        other.start()
        other.join(0.1)
        assert other.is_alive() and len(notes) == 3
    other.join()
    assert notes.get(columns=["key", "stars"]).to_pydict() == {
        "row": [0, 1, 2, 4],
        "key": ["a", "b", "c", "y"],
        "stars": [2, None, None, None],
    }


def test_a_transaction_holds_the_file_only_while_it_is_open(tmp_path):
    index = airship.create(tmp_path / "notes", dim=1)
    other = airship.open(tmp_path / "notes")
    with pytest.raises(BlockingIOError) as kept, index.transaction():
        index.add([1])
        other.add([2])
    assert other.add([3]) == [0] and kept.traceback


def test_records_groups_and_like(notes):
    table = notes.records([[0, 0], [2, 0]], k=5, group_by="doc", columns=["key"])
    assert table.to_pydict() == {
        "query": [0, 0, 1, 1],
        "row": [0, 2, 2, 1],
        "distance": [0, 4, 0, 1],
        "key": ["a", "c", "c", "b"],
    }
    wheres, params = ["author = $who", "doc IN $docs"], {"who": "O'Neil", "docs": np.array([9])}
    assert notes.search([[0, 0], [0, 0]], 2, wheres, params=params)[0].tolist() == [[1, -1], [2, -1]]
    assert notes.search_like(ids="c", k=1)[0].tolist() == [1]
    assert notes.search_like(ids=["c", "a"], k=3, group_by="doc")[0].tolist() == [[1, -1, -1], [1, 2, -1]]
    assert notes.search_like([0, 1], 1, ["doc = 9", "TRUE"])[0].tolist() == [[2], [0]]
    with pytest.raises(KeyError):
        notes.search_like(ids=["z"])
    with pytest.raises(TypeError, match="SQL text"):
        notes.search([0, 0], where=[True] * 3, params=params)
    with pytest.raises(TypeError, match=r"\$who holds a dict"):
        notes.count("author = $who", params={"who": {}})
    with pytest.raises(ValueError, match="without parentheses"):
        notes.count("doc IN ($docs)", params=params)


def test_pages_read_one_snapshot(shop):
    index = airship.build(shop.vectors[:2000], {"sku": shop.attrs["sku"][:2000], "n": shop.price[:2000]}, id="sku")
    pages = index.pages(shop.queries[0], size=20, where="n < $n", params={"n": 500})
    first = next(pages)[0]
    index.delete("n < 250")
    rows = np.concatenate([first, *(rows for rows, _ in pages)])
    assert sorted(rows) == np.flatnonzero(shop.price[:2000] < 500).tolist()
    with pytest.raises(ValueError, match="size"):
        index.pages(shop.queries[0], size=0)


def test_every_type_comes_out_as_it_went_in(tmp_path):
    attrs = {
        "row": [2**63 - 1, None],
        "x": [float("inf"), None],
        "ok": [None, False],
        "day": [date(1, 1, 1), None],
        "at": [None, datetime(2024, 1, 31, 9, 30, 0, 1, timezone.utc)],
        "tags": [["", None], None],
        "sizes": [[], [3]],
    }
    table = airship.build([[0.1, 2], [3, 4]], attrs).get(vectors=True)
    assert table.column_names == ["row", "row_", *list(attrs)[1:], "vector"]
    pq.write_table(table, tmp_path / "all.parquet")
    table = pq.read_table(tmp_path / "all.parquet")
    assert [column.to_pylist() for column in table.columns[1:-1]] == list(attrs.values())
    assert table["vector"].to_pylist() == np.float32([[0.1, 2], [3, 4]]).tolist()
