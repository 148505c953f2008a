"""A filter for each query as data, estimates, and the neighbour graph for scikit-learn."""

import airship
import numpy as np
import pytest
from airship.sklearn import KNeighborsTransformer
from scipy.sparse import csr_array
from sklearn import neighbors
from sklearn.cluster import DBSCAN
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

LINE = np.array([[row, 0] for row in range(20)])
ORIGINS = np.zeros((3, 2))


@pytest.fixture(scope="module")
def line():
    return airship.build(LINE, {"id": np.arange(20) + 100, "n": np.arange(20) % 2}, id="id")


def test_every_form_of_exclusions_gives_the_same_rows(line):
    lists = [[1, 0, 1], [], [0, 2]]
    matrix = csr_array(([1, 0, 1, 1], [0, 1, 0, 2], [0, 2, 2, 4]), shape=(3, 20))
    padded = np.array([[0, 1], [-1, -1], [2, 0]])
    forms = [{"exclude": it} for it in (lists, list(map(set, lists)), list(map(np.array, lists)), padded, matrix)]
    forms += [{"exclude": matrix.tocoo()}, {"exclude_ids": padded + 100}, {"exclude_ids": line.ids(padded)}]
    forms += [{"exclude": [[0], [], [2]], "exclude_ids": [[101, 7], [], np.array([100], np.uint8)]}]
    for form in forms:
        assert line.search(ORIGINS, 2, **form)[0].tolist() == [[2, 3], [0, 1], [1, 3]], form
    assert line.search(ORIGINS[0], 2, exclude=matrix[[2]])[0].tolist() == [1, 3]


def test_exclusions_go_with_every_kind_of_search(line):
    for where in ("n = 0", np.arange(20) % 2 == 0, lambda rows: rows % 2 == 0):
        assert line.search([0, 0], 2, where, exclude=[2], exclude_ids={100})[0].tolist() == [4, 6]
    assert line.search([0, 0], 2, exclude=[0], group_by="n")[0].tolist() == [1, 2]
    assert line.search_like([0, 5], 1, exclude=[[1], [4]])[0].tolist() == [[2], [6]]
    assert line.search_radius([0, 0], 4, exclude=[1])[0].tolist() == [0, 2]
    assert [rows.tolist() for rows, _ in line.pages([0, 0], 2, "id < 104", exclude=[1])] == [[0, 2], [3]]
    assert line.records([0, 0], 1, exclude_ids=[100], estimate=True)["id"].to_pylist() == [101]
    assert line.explain([0, 0], exclude=range(5), estimate=True, recall=1)["distances"] == 15


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"exclude": [[0], [1]]}, ValueError, "2 lists for 3 queries"),
        ({"exclude": [0, 1, 2]}, TypeError, "a list for each query"),
        ({"exclude": [[20], [], []]}, IndexError, "no row 20"),
        ({"exclude": np.zeros((3, 20), bool)}, TypeError, "give row numbers"),
        ({"exclude_ids": [[0.5], [], []]}, TypeError, "an id is a float"),
        ({"where": "n = $n", "params": [{"n": 1}]}, ValueError, "1 dicts for 3 queries"),
        ({"where": "n = $n", "params": [{"n": 1}, {}, {"n": 1}]}, ValueError, "query 1"),
    ],
)
def test_a_bad_list_is_named(line, keywords, error, words):
    with pytest.raises(error, match=words):
        line.search(ORIGINS, **keywords)


def test_each_query_gets_its_own_params(line):
    params = [{"least": 104}, {"least": np.int64(110)}, {"least": 104}]
    assert line.search(ORIGINS, 1, "id >= $least", params=params)[0].tolist() == [[4], [10], [4]]
    texts = ["id > $least", "id > $least", "id = $least"]
    assert line.search(ORIGINS, 1, texts, params=params, exclude=[[5], [], []])[0].tolist() == [[6], [11], [4]]


@pytest.mark.parametrize("estimate", [False, True])
def test_the_top_thousand_keep_the_recall_without_the_rows_seen(shop, index, estimate):
    ranked = np.array([shop.truth(query, np.ones(index.rows), 1100) for query in shop.queries])
    seen = [[f"s{row}" for row in rows[:100]] for rows in ranked]
    rows, distances = index.search(shop.queries, 1000, exclude_ids=seen, estimate=estimate)
    assert (np.diff(distances) >= 0).all()
    assert not any(np.isin(found, due[:100]).any() for found, due in zip(rows, ranked, strict=True))
    assert np.mean([np.isin(due[100:], found) for found, due in zip(rows, ranked, strict=True)]) >= 0.94


@parametrize_with_checks([KNeighborsTransformer()])
def test_the_transformer_passes_the_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean", "cosine"])
@pytest.mark.parametrize("mode", ["distance", "connectivity"])
def test_the_graph_is_that_of_scikit_learn(shop, metric, mode):
    ours, theirs = (it(mode=mode, metric=metric) for it in (KNeighborsTransformer, neighbors.KNeighborsTransformer))
    samples, queries = shop.vectors[:300].astype(np.float64), shop.queries.astype(np.float64)
    assert np.allclose(ours.fit_transform(samples).toarray(), theirs.fit_transform(samples).toarray(), atol=1e-4)
    assert np.allclose(ours.transform(queries).toarray(), theirs.transform(queries).toarray(), atol=1e-4)


def test_dbscan_finds_the_clusters_in_the_graph():
    samples = np.random.default_rng(0).normal(size=(3000, 3)) + 50 * (np.arange(3000) % 3)[:, None]
    graphs = KNeighborsTransformer(n_neighbors=10, recall=0.99), neighbors.KNeighborsTransformer(n_neighbors=10)
    ours, theirs = (make_pipeline(it, DBSCAN(5, metric="precomputed")).fit_predict(samples) for it in graphs)
    assert adjusted_rand_score(ours, theirs) > 0.99
