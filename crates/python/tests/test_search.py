import tracemalloc

import airship
import numpy as np
import pytest

LINE = np.array([[row, 0] for row in range(20)])


@pytest.mark.parametrize("below", [1000, 500, 30, 2])
def test_every_form_of_filter_keeps_the_recall(shop, index, below):
    mask, sql = shop.price < below, f"price < {below}"
    for where in (sql, mask, mask.tolist(), lambda rows: mask[rows]):
        for found in (
            index.search(shop.queries, where=where)[0],
            np.array([index.search(query, where=where)[0] for query in shop.queries]),
        ):
            assert mask[found].all()
            assert shop.recall(found, mask) >= 0.95
    rows, distances = index.search(shop.queries[0], where=sql, recall=1)
    assert rows.tolist() == shop.truth(shop.queries[0], mask).tolist()
    assert distances == pytest.approx(shop.distances(shop.queries[0])[rows], rel=1e-5)


def test_a_batch_is_padded_and_one_query_is_not():
    index = airship.build(LINE, {"n": range(20)})
    rows, distances = index.search(LINE[:2], 3, ["n > 17", "FALSE"])
    assert (rows.dtype, distances.dtype) == (np.int64, np.float32)
    assert rows.tolist() == [[18, 19, -1], [-1, -1, -1]]
    assert distances.tolist() == [[324, 361, np.inf], [np.inf] * 3]
    assert [array.tolist() for array in index.search([0, 0], 3, "n > 17")] == [[18, 19], [324, 361]]
    assert index.search(LINE[:0], 3)[0].shape == (0, 3)
    assert index.search(LINE, 0)[0].shape == (20, 0)
    assert len(index.search([0, 0], 10**30)[0]) == 20


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8", ">f4", "u1", "i1", "i2", "u8", "i8"])
def test_any_type_and_layout_gives_the_same_answer(dtype):
    values = np.random.default_rng(0).integers(0, 100, (50, 6)).astype(dtype)
    due = np.argsort(((values.astype(int)[:, None] - values.astype(int)) ** 2).sum(2), 1, kind="stable")[:, :4]
    unaligned = np.frombuffer(b"x" + values.tobytes(), dtype, offset=1).reshape(values.shape)
    strided = np.repeat(values, 2, 1)[:, ::2]
    for layout in (values, np.asfortranarray(values), strided, values[::-1].copy()[::-1], unaligned, values.tolist()):
        index = airship.build(layout)
        assert (index.search(layout, 4)[0] == due).all()
        assert (index.search(layout[3], 4)[0] == due[3]).all()


def test_an_array_that_fits_is_not_copied(shop):
    def peak(vectors):
        tracemalloc.start()
        airship.build(vectors)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    vectors = shop.vectors[:5000]
    assert peak(vectors) < vectors.nbytes / 10 < peak(np.asfortranarray(vectors))


def test_a_function_is_called_a_few_times_and_its_exception_arrives(shop, index):
    for below, is_shown_all in ((500, False), (2, True)):
        sizes = []

        def cheap(rows, below=below, sizes=sizes):
            sizes.append(len(rows))
            return shop.price[rows] < below

        index.search(shop.queries[0], where=cheap)
        assert len(sizes) <= 3
        assert (len(index) in sizes) == is_shown_all
    for queries in (shop.queries, shop.queries[0]):
        with pytest.raises(ZeroDivisionError):
            index.search(queries, where=lambda rows: 1 // 0)


def test_radius_stored_rows_and_explanations(shop, index):
    query, mask = shop.queries[0], shop.price < 500
    truth = shop.truth(query, mask, 41)
    radius = shop.distances(query)[truth[39:]].mean()
    assert index.search_radius(query, radius, mask, recall=1)[0].tolist() == truth[:40].tolist()
    (rows, _), (none, _) = index.search_radius([query, query], radius, ["price < 500", "FALSE"], k=5, recall=1)
    assert (rows.tolist(), none.tolist()) == (truth[:5].tolist(), [])
    others = np.arange(len(index)) != 7
    assert index.search_like(index.row_of("s7"), recall=1)[0].tolist() == shop.truth(shop.vectors[7], others).tolist()
    report = index.explain(query, where="price < 500", strategy="scan")
    assert (report["plan"], report["distances"]) == (["scan"], mask.sum())
    assert report["text"].startswith("plan scan")


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda index: index.search(np.ones(3, "u1")), ValueError, "3"),
        (lambda index: index.search(np.zeros((2, 4))), ValueError, "4 dimensions"),
        (lambda index: index.search(np.zeros((2, 0))), ValueError, "0 dimensions"),
        (lambda index: index.search(np.zeros((1, 1, 2))), ValueError, "shape"),
        (lambda index: index.search([[0, 0]] * 5000 + [[np.nan, 0]]), ValueError, "query 5000"),
        (lambda index: index.search([1j, 0]), TypeError, "complex"),
        (lambda index: index.search(["1", "2"]), TypeError, "real numbers"),
        (lambda index: index.search(np.zeros(2, "f4"), -1), ValueError, "k is -1"),
        (lambda index: index.search([0, 0], 1.5), TypeError, "integer"),
        (lambda index: index.search([0, 0], recall=2), ValueError, "0.5 to 1"),
        (lambda index: index.search([0, 0], recall=0.9, ef=9), ValueError, "only one"),
        (lambda index: index.search([0, 0], strategy="best"), ValueError, "unknown strategy"),
        (lambda index: index.search([0, 0], where="m > 1"), ValueError, "unknown column"),
        (lambda index: index.search([0, 0], where=[True]), ValueError, "each of the 20 rows"),
        (lambda index: index.search([0, 0], where=np.arange(20)), TypeError, "boolean"),
        (lambda index: index.search([0, 0], where=lambda rows: True), ValueError, "function returned"),
        (lambda index: index.search([0, 0], where=["n > 1"]), ValueError, "2-d"),
        (lambda index: index.search(LINE, where=["n > 1"]), ValueError, "1 filters for 20"),
        (lambda index: index.search(LINE[:1], where={"n": False}), TypeError, "dict"),
        (lambda index: index.search(LINE[:1], where={"n": 1}.keys()), TypeError, "boolean"),
        (lambda index: index.search({0, 1}), TypeError, "set"),
        (lambda index: index.search(LINE[:1], where={"n > 1"}), TypeError, "set"),
        (lambda index: index.search(LINE[:2], where=["n > 1", None]), TypeError, "NoneType"),
        (lambda index: index.search(np.ma.array([0, 0], mask=[0, 1])), ValueError, "masked"),
        (lambda index: index.delete(rows=[True, 2]), TypeError, "boolean"),
        (lambda index: index.search_like(20), IndexError, "no row 20"),
        (lambda index: index.values("m", 0), KeyError, "unknown column"),
        (lambda index: index.ids([0]), ValueError, "no id column"),
        (lambda index: index.save("/no/such/folder/index"), FileNotFoundError, "folder"),
        (lambda _: airship.open("/no/such/index"), FileNotFoundError, "check the path"),
        (lambda _: airship.open(__file__), ValueError, "not an AIRSHIP index"),
        (lambda _: airship.build(LINE[:0]), ValueError, "no vectors"),
        (lambda _: airship.build([1, 2]), ValueError, "2-d"),
        (lambda _: airship.build([[1e300]]), ValueError, "row 0"),
        (lambda _: airship.build(LINE, metric="near"), ValueError, "near"),
        (lambda _: airship.build(LINE, {"n": [1]}), ValueError, "20 vectors"),
        (lambda _: airship.build(LINE, {"n": [1] * 20}, id="n"), ValueError, "unique"),
        (lambda _: airship.build(LINE, {"n": [1, "a"] * 10}), TypeError, "column 'n'"),
        (lambda _: airship.build(LINE, [1] * 20), TypeError, "dict of columns"),
    ],
)
def test_bad_input_raises_what_fits(call, error, words):
    with pytest.raises(error, match=words):
        call(airship.build(LINE, {"n": range(20)}))
