"""`filter_cost` and `all_of`."""

import sqlite3

import airship
import numpy as np
import pytest


class Recorded:
    def __init__(self, mask):
        self.mask, self.calls = mask, []

    def __call__(self, rows):
        self.calls.append(rows.copy())
        return self.mask[rows]

    def asked(self):
        rows, self.calls = np.concatenate(self.calls), []
        assert len(np.unique(rows)) == len(rows)
        return rows


def test_a_function_with_a_cost_gets_a_few_small_batches(shop, index):
    test, found = Recorded(shop.price < 100), []
    for query in shop.queries:
        found.append(index.search(query, 10, test, filter_cost=1e-5)[0])
        assert 0 < min(map(len, test.calls)) <= max(map(len, test.calls)) <= 64 and len(test.asked()) < 400
    assert shop.recall(found, test.mask) >= 0.95
    rows, _ = index.search(shop.queries, 10, test, filter_cost=1e-5)
    assert (rows == found).all() and len(test.asked()) < len(index) / 2
    assert index.explain(shop.queries[0], 10, airship.all_of("price % 2 = 0", test.mask))["plan"] == ["post-filter"]
    for where in (test, test.mask, "price < 100"):
        report = index.explain(shop.queries[0], 10, where, filter_cost=1e-5)
        assert report["plan"] == ["post-filter"] and 10 <= report["filter_calls"] < 400


@pytest.mark.parametrize("cost", [None, 0, 1e-5])
def test_functions_see_only_what_passed_before_them(shop, index, cost):
    rows = np.arange(len(index))
    first, second, even = Recorded(rows % 3 > 0), Recorded(rows % 5 > 0), rows % 2 == 0
    where = airship.all_of(first, "price < $most -- cheap", airship.all_of(even, second, None), "price + 1 > 10")
    cheap = even & (shop.price < 500) & (shop.price > 9)
    due = cheap & first.mask & second.mask
    found, _ = index.search(shop.queries, 10, where, params={"most": 500}, filter_cost=cost)
    assert shop.recall(found, due) >= 0.95 and due[found].all()
    assert cheap[first.asked()].all() and (cheap & first.mask)[second.asked()].all()
    assert index.count(where, params={"most": 500}) == due.sum()


@pytest.mark.parametrize("cost", [None, 1e-5])
@pytest.mark.parametrize("is_function", [False, True])
def test_each_query_keeps_its_own_text_params_and_exclusions(shop, index, cost, is_function):
    odd = shop.price % 2 == 1
    where = airship.all_of(["price < $p", "price > $p"], "price <> 11", Recorded(odd) if is_function else odd)
    masks = [odd & (shop.price < 30) & (shop.price != 11), odd & (shop.price > 900)]
    due = [shop.truth(query, mask, 6) for query, mask in zip(shop.queries, masks, strict=False)]
    given = {"params": [{"p": 30}, {"p": 900}], "exclude": [due[0][:1], due[1][:1]], "filter_cost": cost, "recall": 1}
    assert (index.search(shop.queries[:2], 5, where, **given)[0] == np.array(due)[:, 1:]).all()
    assert index.records(shop.queries[:2], 5, where, **given)["row"].to_pylist() == [*due[0][1:], *due[1][1:]]


def test_it_goes_with_radii_stored_rows_pages_groups_and_deletes(shop, index):
    test, query, settings = Recorded(shop.price < 100), shop.vectors[5], {"filter_cost": 1e-5, "recall": 1}
    due = shop.truth(query, test.mask & (np.arange(len(index)) != 5), 30)
    assert (index.search_like([5], 30, test, **settings)[0] == due).all()
    radius = shop.distances(query)[due[-2:]].mean()
    assert (index.search_radius([query], radius, test, exclude=[[5]], **settings)[0][0] == due[:-1]).all()
    test.calls.clear()
    pages = index.pages(query, 10, test, exclude=[5], **settings)
    assert (np.concatenate([next(pages)[0] for _ in range(3)]) == due).all() and 5 not in test.asked()
    assert len(set(shop.price[index.search(query, 30, test, group_by="price", **settings)[0]])) == 30
    small = airship.build(shop.vectors[:9], {"n": range(9)})
    assert small.delete(airship.all_of("n > $n", lambda rows: rows % 2 == 0), params={"n": 3}) == 3
    with small.transaction():
        small.add(shop.vectors[:1], {"n": [0]})
        assert small.delete(airship.all_of("n < 2", np.arange(9) != 1)) == 1
    with pytest.raises(TypeError, match="exactly one"):
        small.delete(airship.all_of())


def test_the_function_runs_on_the_callers_thread_and_its_exception_arrives(shop, index):
    database = sqlite3.connect(":memory:")

    def is_allowed(rows):
        return [database.execute("SELECT ? % 2 = 0", [int(row)]).fetchone()[0] == 1 for row in rows]

    assert (index.search(shop.queries[:4], 10, is_allowed, filter_cost=1e-5)[0] % 2 == 0).all()
    database.close()
    for search in (index.search, index.explain, index.pages):
        with pytest.raises(sqlite3.ProgrammingError, match="closed"):
            search(shop.queries[0], 10, is_allowed, filter_cost=1e-5)
    with pytest.raises(ValueError, match="a boolean for each"):
        index.search_like(3, 10, lambda rows: [True], filter_cost=1e-5)


def test_bad_parts_and_costs_are_refused(shop, index):
    with pytest.raises(ValueError, match="expected"):
        index.count(airship.all_of("price < 5", "TRUE) OR (TRUE"))
    for cost in (-1, float("nan"), float("inf"), "1e-5"):
        with pytest.raises(ValueError, match="filter_cost"):
            index.search(shop.queries[0], 10, "price < 5", filter_cost=cost)
