"""The LlamaIndex store, against that library's own SimpleVectorStore."""

import numpy as np
import pytest
from airship.llama_index import AirshipVectorStore
from llama_index.core import Document, MockEmbedding, StorageContext, VectorStoreIndex, load_index_from_storage
from llama_index.core.node_parser import SentenceSplitter
from llama_index.core.schema import IndexNode, NodeRelationship, RelatedNodeInfo, TextNode
from llama_index.core.vector_stores import MetadataFilter, MetadataFilters, SimpleVectorStore, VectorStoreQuery

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

METADATA = [
    {"page": 1, "title": "50% Off", "tags": ["x", "y"], "a.b": 1, "node_id": "own"},
    {"page": 2.5, "title": "off", "tags": ["y"], "Page": "iv", "box": [0.5, {"a": None}]},
    {"page": 7, "title": "", "tags": []},
    {},
]
VECTORS = np.random.default_rng(0).normal(size=(5, 6)).astype(np.float32).tolist()


def nodes():
    return [
        TextNode(
            id_=f"n{at}",
            text=f"text {at}",
            metadata=metadata,
            embedding=VECTORS[at],
            relationships={NodeRelationship.SOURCE: RelatedNodeInfo(node_id=f"d{at // 2}")},
        )
        for at, metadata in enumerate(METADATA)
    ]


@pytest.fixture(params=["file", "memory"])
def store(request, tmp_path):
    store = AirshipVectorStore(tmp_path / "store" if request.param == "file" else None)
    store.add(nodes())
    return store


def one(key, operator, value):
    return MetadataFilter(key=key, operator=operator, value=value)


def query(store, *filters, condition="and", **others):
    filters = MetadataFilters(filters=list(filters), condition=condition)
    return store.query(VectorStoreQuery(VECTORS[4], 9, filters=filters, **others))


FILTERS = [
    *(one("page", operator, 2.5) for operator in ("==", "!=", ">", ">=", "<", "<=")),
    *(one("page", operator, [1, 7]) for operator in ("in", "nin")),
    *(one("tags", operator, ["x", "y"]) for operator in ("any", "all")),
    *(one(key, "is_empty", None) for key in ("title", "tags", "page")),
    *(one("title", "text_match", text) for text in ("Off", "%", "_")),
    one("title", "text_match_insensitive", "OFF"),
    one("tags", "contains", "y"),
    one("Page", "==", "iv"),
    one("a.b", "==", 1),
    one("node_id", "==", "own"),
    one("absent", "!=", 1),
]


@pytest.mark.parametrize("condition", ["and", "or", "not"])
def test_filters_and_similarities_are_those_of_the_simple_store(store, condition):
    (simple := SimpleVectorStore()).add(nodes())
    for filters in [[], *([it] for it in FILTERS), *zip(FILTERS, FILTERS[5:], strict=False)]:
        found, due = (query(it, *filters, condition=condition) for it in (store, simple))
        assert (found.ids, found.similarities) == (due.ids, pytest.approx(due.similarities, abs=1e-5)), filters


def test_nested_filters_and_ids_restrict_together(store):
    either = MetadataFilters(filters=[one("page", "==", 1), one("page", ">", 5)], condition="or")
    assert sorted(query(store, either).ids) == ["n0", "n2"]
    assert query(store, either, doc_ids=["d1"], node_ids=["n0", "n2", "n3"]).ids == ["n2"]


def test_nodes_come_back_whole(store):
    store.add([pointer := IndexNode(id_="p", text="see", index_id="other", embedding=VECTORS[4])])
    assert store.get_nodes() == [*nodes(), pointer]
    assert [node.node_id for node in store.get_nodes(["n2", "none", "n0"])] == ["n2", "n0"]
    assert store.get_nodes([]) == []


def test_deletes(store):
    with pytest.raises(KeyError, match="page"):
        store.delete_nodes(filters=MetadataFilters(filters=[one("pgae", "!=", 1)]))
    with pytest.raises(ValueError, match="empty"):
        store.delete_nodes(filters=MetadataFilters(filters=[]))
    with pytest.raises(TypeError):
        store.delete_nodes()
    store.delete_nodes([])
    store.delete_nodes(["n0", "n2"], MetadataFilters(filters=[one("page", ">", 1)]))
    assert sorted(query(store).ids) == ["n0", "n1", "n3"]
    store.delete("d0")
    assert query(store).ids == ["n3"]
    store.clear()
    assert query(store).ids == []


def test_an_empty_store_sees_another_writer(tmp_path):
    reader = AirshipVectorStore(tmp_path / "store")
    reader.delete("d0")
    assert (query(reader).ids, reader.get_nodes()) == ([], [])
    AirshipVectorStore(tmp_path / "store").add(nodes())
    assert len(query(reader).ids) == 4
    with pytest.raises(ValueError, match="mode"):
        query(reader, mode="hybrid")


def test_an_index_is_built_persisted_and_loaded(tmp_path):
    settings = {"embed_model": MockEmbedding(4), "transformations": [SentenceSplitter(tokenizer=str.split)]}
    documents = [Document(id_=name, text=f"On {name}.", metadata={"topic": name}) for name in ("oaks", "elms")]
    storage = StorageContext.from_defaults(vector_store=AirshipVectorStore())
    VectorStoreIndex.from_documents(documents, storage, **settings).storage_context.persist(tmp_path)
    store = AirshipVectorStore.from_persist_dir(tmp_path)
    index = load_index_from_storage(StorageContext.from_defaults(vector_store=store, persist_dir=tmp_path), **settings)
    retriever = index.as_retriever(filters=MetadataFilters(filters=[one("topic", "==", "elms")]))
    assert [(hit.text, hit.metadata) for hit in retriever.retrieve("trees")] == [("On elms.", {"topic": "elms"})]
    index.delete_ref_doc("elms")
    index.storage_context.persist(tmp_path)
    assert [node.ref_doc_id for node in AirshipVectorStore.from_persist_dir(tmp_path).get_nodes()] == ["oaks"]
