"""LangChain's standard suite, and what it leaves out."""

import multiprocessing
import shutil
import warnings
from contextlib import suppress
from datetime import date, datetime, timezone
from pathlib import Path

import airship
import numpy as np
import pytest
from airship.langchain import AirshipVectorStore
from langchain_core.embeddings import DeterministicFakeEmbedding
from langchain_tests.integration_tests import VectorStoreIntegrationTests

METADATA = {
    "a": {"year": 2020, "who": "O'Neil", "tags": ["x", "y"], "source": {"page": 1}},
    "b": {"year": 2024, "who": "x' OR TRUE --", "tags": ["y"], "row": 5},
    "c": {'odd "key"': True},
}


class TestStandard(VectorStoreIntegrationTests):
    @pytest.fixture(params=["file", "memory"])
    def vectorstore(self, request, tmp_path):
        return AirshipVectorStore(self.get_embeddings(), tmp_path / "store" if request.param == "file" else None)


# Commit 524864d wrote it, with a column for each key: those of METADATA, and these of a document that it then deleted.
# {"moddate": "2024", "metadata": {"k": 1}, "day": date(2024, 1, 31), "score": 0.5}
RELEASED = Path(__file__).parent / "fixtures/langchain-524864d.airship"


@pytest.fixture(params=["new", "released", "released and added to"])
def store(request, tmp_path):
    embedding, path = DeterministicFakeEmbedding(size=8), tmp_path / "store"
    if request.param != "new":
        shutil.copy(RELEASED, path)
    if request.param == "released and added to":
        reopened(tmp_path).add_texts(["gone"], [{"year": "MMXX", "Who": None, "source": {"line": 1}}], ids=["gone"])
        reopened(tmp_path).delete(["gone"])
    if request.param != "released":
        names = list(METADATA)
        AirshipVectorStore.from_texts(names, embedding, list(METADATA.values()), ids=names, path=path)
    return AirshipVectorStore(embedding, path)


@pytest.mark.parametrize(
    ("filter", "due"),
    [
        ({}, "abc"),
        ({"who": "x' OR TRUE --"}, "b"),
        ({"who": {"$ne": "O'Neil"}}, "bc"),
        ({"year": {"$gt": 2000, "$lte": 2020}, "who": {"$like": "O%"}}, "a"),
        ({"year": [2024, 1]}, "b"),
        ({"year": {"$nin": [2024]}}, "ac"),
        ({"$or": [{"tags": "x"}, {'odd "key"': True}]}, "ac"),
        ({"$not": {"tags": {"$in": ["x", "z"]}}}, "bc"),
        ({"$and": [{"source": {"page": 1}}, {"year": {"$between": [1, 3000]}}]}, "a"),
        ({"absent": 1}, ""),
        ({"absent": {"$in": ["a"]}}, ""),
        ({"absent": {"$exists": False}, "row": {"$exists": True}}, "b"),
        ({"source.page": {"$lt": 2}}, "a"),
        ({"year": {"$in": [2024, "iv"]}, "who": {"$isubstring": "or true"}}, "b"),
        ({"year": {"$ne": "iv"}, "tags": {"$size": 2}}, "a"),
        ({"who": {"$substring": "%"}}, ""),
        ({"document_id": "c"}, "c"),
        ("year > 2020", "b"),
        ("source.page = 1 AND 'x' IN tags", "a"),
    ],
)
def test_filters(store, filter, due):
    found = store.similarity_search("a", filter=filter)
    assert {document.id: document.metadata for document in found} == {id: METADATA[id] for id in due}


def test_scores_variety_and_refusals(store):
    assert store.similarity_search_with_score("b", k=1)[0][1] == pytest.approx(0, abs=1e-6)
    assert store.similarity_search_with_relevance_scores("b", k=1)[0][1] == pytest.approx(1, abs=1e-6)
    assert store.max_marginal_relevance_search("c", k=2)[0].page_content == "c"
    with pytest.raises(ValueError, match=r"\$regex"):
        store.similarity_search("a", filter={"who": {"$regex": "."}})
    with pytest.raises(TypeError):
        store.delete()
    store.delete(filter={"tags": "y"})
    assert len(store.index) == 1


def ids(store, **options):
    return "".join(sorted(document.id for document in store.similarity_search("a", 9, **options)))


def reopened(tmp_path, **options):
    return AirshipVectorStore(DeterministicFakeEmbedding(size=8), tmp_path / "store", **options)


@pytest.mark.parametrize(
    ("arguments", "left"),
    [
        ({"ids": ["a", "b", "z"], "filter": {"year": 2024}}, "ac"),
        ({"ids": ["a", "c"], "filter": "year > $y OR row = 5", "params": {"y": 0}}, "bc"),
        ({"ids": [], "filter": {"year": 2024}}, "abc"),
        ({"filter": {"source": {"$exists": False}}}, "a"),
        ({"filter": {"source": None}}, "a"),
        ({"filter": {"year": {"$in": []}}}, "abc"),
        ({"filter": "TRUE"}, ""),
    ],
)
def test_a_delete_applies_all_of_its_arguments(store, arguments, left):
    store.delete(**arguments)
    assert ids(store) == left


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"filter": {"yaer": {"$ne": 2020}}}, KeyError, 'did you mean "year"'),
        ({"filter": {"$not": {"source": {"pgae": 1}}}}, KeyError, "source.page"),
        ({"ids": ["a"], "filter": {"yaer": {"$exists": False}}}, KeyError, "year"),
        ({"filter": {"source": {"$ne": 1}}}, KeyError, 'did you mean "source.page"'),
        ({"filter": {"source": {"$nin": [1]}}}, KeyError, "source.page"),
        ({"filter": {"$not": {"source": {"$between": [0, 2]}}}}, KeyError, "source.page"),
        ({"filter": {"row": {"$ne": "five"}}}, ValueError, "holds no such string"),
        ({"filter": {"tags": {"$nin": [True]}}}, ValueError, "holds no such boolean"),
        ({"filter": {"year": {"$nin": []}}}, ValueError, "empty"),
        ({"filter": {"$not": {"tags": []}}}, ValueError, "empty"),
        ({"filter": {}}, ValueError, "empty"),
        ({"filter": {"$and": []}}, ValueError, "empty"),
        ({"filter": {"$not": []}}, ValueError, "empty"),
        ({"filter": {"$or": [{"year": {}}]}}, ValueError, "empty"),
        ({"filter": {"year": {"$exists": "no"}}}, TypeError, "True or False"),
        ({"filter": {"year": {"$between": [1, 2, 3000]}}}, ValueError, "low and high"),
        ({"ids": ["a"], "namespace": "other"}, TypeError, "namespace"),
        ({"ids": ["a"], "filter": "TRUE", "rows": [1]}, TypeError, "rows"),
        ({"filter": {"year": 2020}, "where": "TRUE"}, TypeError, "not both"),
        ({"filter": {"year": 2020}, "params": {"p0": 2024}}, TypeError, "params"),
    ],
)
def test_a_doubtful_delete_is_refused(store, arguments, error, words):
    with pytest.raises(error, match=words):
        store.delete(**arguments)
    assert ids(store) == "abc"


def test_a_key_of_dicts_and_none_is_not_compared_in_a_delete(tmp_path):
    store = reopened(tmp_path)
    store.add_texts(["a", "b"], [{"owner": {"name": "ann"}}, {"owner": None}], ids=["a", "b"])
    with pytest.raises(KeyError, match=r"owner\.name"):
        store.delete(filter={"owner": {"$ne": "ann"}})
    assert ids(store) == "ab"


@pytest.mark.parametrize(
    "arguments", [{"rows": [0]}, {"where": [True, False, False]}, {"filter": [True, False, False]}]
)
def test_a_delete_refuses_stale_row_numbers(store, tmp_path, arguments):
    (tmp_path / "store").unlink()
    reopened(tmp_path).add_texts(list("xyz"), ids=list("xyz"))
    with pytest.raises(RuntimeError, match="has changed"):
        store.delete(**arguments)
    assert ids(store) == "xyz"
    store.delete(**arguments)
    assert ids(store) == "yz"


@pytest.mark.parametrize("test", [{"$gt": 3}, 3, True, [1, 2], {"$between": [1, 2]}, {"$ne": 3}, {"$nin": [3]}])
def test_a_key_that_has_only_been_none_is_searched_like_an_unknown_key(tmp_path, test):
    store = reopened(tmp_path)
    store.add_texts(["a"], [{"n": None}], ids=["a"])
    due = "a" if test in ({"$ne": 3}, {"$nin": [3]}) else ""
    assert ids(store, filter={"n": test}) == ids(store, filter={"absent": test}) == due


def test_a_new_store_takes_a_delete_by_any_key(tmp_path):
    assert reopened(tmp_path).delete(filter={"source": "a.pdf"})


def test_every_call_sees_other_writers_unless_told_not_to(store, tmp_path):
    still, deleter = reopened(tmp_path, refresh=False), reopened(tmp_path, refresh=False)
    reopened(tmp_path).add_texts(["d"], [{"pinned": True}], ids=["d"])
    assert store.get_by_ids(["d"])[0].metadata == {"pinned": True}
    deleter.delete(filter={"pinned": {"$ne": True}})
    assert (ids(store), ids(still)) == ("d", "abc")


def test_reads_go_on_while_a_writer_has_the_file(store, tmp_path):
    with airship.open(tmp_path / "store").transaction():
        assert ids(store) == "abc"
        with pytest.raises(BlockingIOError):
            reopened(tmp_path, timeout=0).delete(["a"])


def add_one(barrier, folder, id):
    barrier.wait()
    reopened(folder).add_texts([id], ids=[id])


def test_workers_may_start_together_on_a_new_path(tmp_path):
    context = multiprocessing.get_context("fork")
    barrier = context.Barrier(4)
    workers = [context.Process(target=add_one, args=(barrier, tmp_path, id)) for id in "abcd"]
    for action in ("start", "join"):
        for worker in workers:
            getattr(worker, action)()
    assert ids(reopened(tmp_path)) == "abcd"


def test_embeddings_may_be_given_in_either_form():
    store, east, north = AirshipVectorStore(DeterministicFakeEmbedding(size=2), metric="l2"), [1, 0], [0, 1]
    store.add_embeddings(["old", "e"], [north, east], [{}, {"n": 1}], ["e", "e"])
    store.add_embeddings([("n", north)], [{"n": 2}], ["n"])
    store.add_embeddings(text_embeddings=[("w", [-1, 0])], ids=["w"])
    found = store.similarity_search_with_score_by_vector(east, 3)
    assert [(it.id, it.page_content, it.metadata, score) for it, score in found] == [
        ("e", "e", {"n": 1}, 0),
        ("n", "n", {"n": 2}, 2),
        ("w", "w", {}, 4),
    ]
    with pytest.raises(ValueError, match="one for each"):
        store.add_embeddings(["a", "b"], [east])


@pytest.mark.parametrize("metric", ["cosine", "l2", "ip"])
def test_relevance_is_from_0_to_1_and_the_metric_stays(metric, tmp_path):
    reopened(tmp_path, metric=metric).add_texts(list("abcdefghi"))
    assert all(0 <= score <= 1 for _, score in reopened(tmp_path).similarity_search_with_relevance_scores("a", 9))
    with pytest.raises(ValueError, match=f"has the metric {metric}"):
        reopened(tmp_path, metric="l2" if metric != "l2" else "ip")


@pytest.mark.parametrize("kind", ["similarity", "mmr", "similarity_score_threshold"])
def test_a_retriever_takes_the_usual_keywords(store, kind):
    keywords = {"k": 2, "fetch_k": 20, "lambda_mult": 0.5, "score_threshold": 0.99}
    assert [it.id for it in store.as_retriever(search_type=kind, search_kwargs=keywords).invoke("b")] == ["b"]


AWKWARD = {
    "d": {"moddate": "2025", "modDate": "D:2025", "author": None, "box": [10.5, 20.25], "links": [{"to": "/"}]},
    "e": {"ptex.fullbanner": "TeX", "source.page": 2, "document_id": "a", "page_content": 1, "metadata": {"k": "x"}},
    "f": {"year": "iv", "Year": 1, "tags": [1, "y"], "source": {"page": 2, "all": {}}, "score": 10**30, "": ""},
    "g": {"when": datetime(2024, 5, 1, 10, tzinfo=timezone.utc), "day": date(2024, 2, 1), "source": "a.pdf"},
    "h": {"when": "never", "year": 2024},
}


@pytest.mark.filterwarnings("ignore:column .* (is new|was)")
def test_any_metadata_comes_back_and_is_filtered(store, tmp_path):
    store.add_texts(list(AWKWARD), list(AWKWARD.values()), ids=list(AWKWARD))
    for compacts in (False, True):
        if compacts:
            store.index.compact()
        again, due = reopened(tmp_path), METADATA | AWKWARD
        assert {document.id: document.metadata for document in again.get_by_ids(list(due))} == due
        for filter, found in [
            ({"modDate": {"$like": "D%"}}, "d"),
            ({"modDate": "2025"}, ""),
            ({"box": 20.25, "author": None}, "d"),
            ({"ptex.fullbanner": "TeX", "page_content": 1, "metadata": {"k": "x"}}, "e"),
            ({"document_id": "a"}, "e"),
            ({"source.page": 2}, "ef"),
            ({"year": {"$gt": 2020}}, "bh"),
            ({"year": ["iv", 2020]}, "af"),
            ({"year": {"$nin": ["iv", 2020]}, "Year": None}, "bcdegh"),
            ({"tags": "y"}, "abf"),
            ({"source": {"$exists": True}}, "afg"),
            ({"when": {"$gt": date(2024, 1, 1)}}, "g"),
            ({"when": "never"}, "h"),
            ("year = 2024", "bh"),
        ]:
            assert ids(again, filter=filter) == found, filter
        assert ids(again, filter={"year": 2024}, group_by="year") in ("b", "h")


def test_a_key_that_is_set_through_the_index_takes_its_new_value(store):
    with warnings.catch_warnings(action="ignore"):
        store.index.update([{"document_id": "a", "year": 1999}])
    assert store.get_by_ids(["a"])[0].metadata == METADATA["a"] | {"year": 1999}
    assert (ids(store, filter={"year": 2020}), ids(store, filter={"year": {"$gt": 0}})) == ("", "ab")
    with suppress(ValueError):
        store.delete(filter="year IS NULL")
    assert "ab" in ids(store)


def test_a_date_does_not_hide_the_earlier_values_of_its_key(tmp_path):
    store = reopened(tmp_path)
    for id, day in [("a", "2020-01-01"), ("b", date(2023, 1, 1))]:
        store.add_texts([id], [{"day": day}], ids=[id])
    assert (ids(store, filter="day < '2021'"), ids(store, filter="day IS NULL")) == ("a", "")


def test_a_delete_may_be_repeated_once_its_key_is_forgotten(store):
    store.add_texts(["t"], [{"temporary": True}], ids=["t"])
    for _ in range(2):
        store.delete(filter={"temporary": True})
        store.index.compact()
    with pytest.raises(KeyError):
        store.delete(filter={"temporary": {"$exists": False}})
    assert ids(store) == "abc"


def test_a_column_that_has_only_been_null_takes_its_first_value(tmp_path):
    airship.create(tmp_path / "store", dim=8, id="document_id").add(
        [[1] * 8], [{"document_id": "a", "page_content": "a", "n": None}]
    )
    with pytest.warns(UserWarning, match="integer from now on"):
        reopened(tmp_path).add_texts(["b"], [{"n": 5}], ids=["b"])
    assert ids(reopened(tmp_path), filter="n = 5") == "b"


def test_bytes_are_skipped_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="'image' is skipped"):
        reopened(tmp_path).add_texts(["a"], [{"image": [{"data": b"x"}], np.int64(7): 1}], ids=["a"])
    assert reopened(tmp_path).get_by_ids(["a"])[0].metadata == {"7": 1}


@pytest.mark.filterwarnings("ignore")
def test_the_documents_of_real_loaders_come_back_whole(store, tmp_path):
    import pymupdf
    from langchain_community.document_loaders import BSHTMLLoader, PyMuPDFLoader, PyPDFLoader

    with pymupdf.open() as pdf:
        for text in ("Preface", "Chapter one"):
            pdf.new_page().insert_text((72, 72), text)
        pdf.set_metadata({"title": "Manual", "modDate": "D:20240501100000", "creationDate": "D:20240101000000"})
        pdf.set_page_labels([{"startpage": 0, "style": "r", "firstpagenum": 4}])
        pdf.save(tmp_path / "a.pdf")
    (tmp_path / "a.html").write_text("<html><title>Café</title><body>Menu</body></html>", encoding="utf-8")
    loaders = [PyMuPDFLoader(tmp_path / "a.pdf"), PyPDFLoader(tmp_path / "a.pdf"), BSHTMLLoader(tmp_path / "a.html")]
    documents = [document for loader in loaders for document in loader.load()]
    assert {"moddate", "modDate"} <= set(documents[0].metadata)
    found = store.get_by_ids(store.add_documents(documents))
    assert [(it.page_content, it.metadata) for it in found] == [(it.page_content, it.metadata) for it in documents]
    assert [it.page_content for it in store.similarity_search("a", filter={"page_label": "v"})] == ["Chapter one"]
    assert len(store.similarity_search("a", filter={"title": "Café"})) == 1
