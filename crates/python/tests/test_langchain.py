"""LangChain's standard suite, and what it leaves out."""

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


@pytest.fixture
def store(tmp_path):
    embedding, path = DeterministicFakeEmbedding(size=8), tmp_path / "store"
    AirshipVectorStore.from_texts(list(METADATA), embedding, list(METADATA.values()), ids=list(METADATA), path=path)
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
        ("year > 2020", "b"),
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
