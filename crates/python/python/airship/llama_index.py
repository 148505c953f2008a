"""An index as a LlamaIndex vector store. It needs the extra `airship-ann[llama-index]`."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from llama_index.core.bridge.pydantic import PrivateAttr
from llama_index.core.schema import BaseNode
from llama_index.core.vector_stores.types import (
    BasePydanticVectorStore,
    FilterCondition,
    FilterOperator,
    MetadataFilter,
    MetadataFilters,
    VectorStoreQuery,
    VectorStoreQueryMode,
    VectorStoreQueryResult,
)
from llama_index.core.vector_stores.utils import metadata_dict_to_node

import airship
from airship import _dict_filters, _inputs, _stores
from airship._metadata import Layout

_ID, _DOCUMENT, _TYPE, _CONTENT = _OWN = "node_id", "ref_doc_id", "node_type", "node_content"

_OPERATORS = {
    FilterOperator.EQ: "$eq",
    FilterOperator.NE: "$ne",
    FilterOperator.GT: "$gt",
    FilterOperator.GTE: "$gte",
    FilterOperator.LT: "$lt",
    FilterOperator.LTE: "$lte",
    FilterOperator.IN: "$in",
    FilterOperator.NIN: "$nin",
    FilterOperator.ANY: "$in",
    FilterOperator.CONTAINS: "$eq",
    FilterOperator.TEXT_MATCH: "$substring",
    FilterOperator.TEXT_MATCH_INSENSITIVE: "$isubstring",
}


class AirshipVectorStore(BasePydanticVectorStore):
    """Nodes in the index file at `path`, which the first of them make if it is not there, or else in memory.

    `metric` is "cosine" for a new store, and must be that of an existing one. A change waits up to `timeout` seconds
    for another writer, and each read takes up the newest commit. Other keywords of a query, such as `recall`, go to
    `Index.records`.
    """

    stores_text: bool = True
    path: str | None = None
    metric: str | None = None
    timeout: float = 60
    _index: airship.Index | None = PrivateAttr(None)

    def __init__(
        self, path: str | os.PathLike[str] | None = None, *, metric: str | None = None, timeout: float = 60
    ) -> None:
        settings: dict[str, Any] = {"path": path and str(Path(path).absolute()), "metric": metric, "timeout": timeout}
        super().__init__(**settings)
        self._newest()

    @classmethod
    def class_name(cls) -> str:
        return "AirshipVectorStore"

    @classmethod
    def from_persist_dir(cls, persist_dir: str | os.PathLike[str] = "./storage") -> "AirshipVectorStore":
        """Opens what `StorageContext.persist` saved. A folder without it raises FileNotFoundError."""
        return cls(Path(persist_dir, "default__vector_store.json").resolve(strict=True))

    @property
    def client(self) -> airship.Index | None:
        """The index, once there is one."""
        return self._index

    def add(self, nodes: Sequence[BaseNode], **kwargs: Any) -> list[str]:
        """A node replaces any that has its id."""
        if nodes:
            vectors = _inputs.vectors([node.get_embedding() for node in nodes])
            if self._index is None:
                self._index = _stores.opened(self.path, lambda: vectors.shape[-1], _ID, self.metric, self.timeout)
            _stores.replace(self._index, vectors, list(map(_own, nodes)), [node.metadata for node in nodes])
        return [node.node_id for node in nodes]

    def query(self, query: VectorStoreQuery, **kwargs: Any) -> VectorStoreQueryResult:
        if query.mode != VectorStoreQueryMode.DEFAULT or query.query_embedding is None:
            raise ValueError(f"the query's mode is {query.mode!r}; give the default mode, and an embedding")
        if (index := self._newest()) is None:
            return VectorStoreQueryResult([], [], [])
        layout = Layout(index._snapshot, _OWN)
        # A retriever gives empty lists when it means no restriction.
        where = _where(layout, query.filters, query.node_ids or None, query.doc_ids or None)
        table = index.records(query.query_embedding, query.similarity_top_k, **where, **kwargs)
        nodes = _nodes(layout, table, 3)
        similarities = [_stores.similarity(index, distance) for distance in table["distance"].to_pylist()]
        return VectorStoreQueryResult(nodes, similarities, [node.node_id for node in nodes])

    def get_nodes(self, node_ids: list[str] | None = None, filters: MetadataFilters | None = None) -> list[BaseNode]:
        """With their embeddings, and in the order of `node_ids` if those are given."""
        if (index := self._newest()) is None:
            return []
        layout = Layout(index._snapshot, _OWN)
        table = index.get(**_where(layout, filters, node_ids), vectors=True)
        nodes = {node.node_id: node for node in _nodes(layout, table, 1)}
        for node, vector in zip(nodes.values(), table.columns[-1].to_pylist(), strict=True):
            node.embedding = vector
        return [nodes[id] for id in node_ids or nodes if id in nodes]

    def delete(self, ref_doc_id: str, **delete_kwargs: Any) -> None:
        self._delete(None, None, [ref_doc_id])

    def delete_nodes(
        self, node_ids: list[str] | None = None, filters: MetadataFilters | None = None, **delete_kwargs: Any
    ) -> None:
        """Deletes the nodes that have one of `node_ids` and match `filters`. Either may be left out, but not both."""
        if node_ids is None and filters is None:
            raise TypeError("give node_ids or filters; clear deletes every node")
        self._delete(filters, node_ids, None)

    def clear(self) -> None:
        self._delete(None, None, None)

    def persist(self, persist_path: str, fs: Any = None) -> None:
        """Saves a copy of the index. A store with a `path` has every change in that file already."""
        if fs is not None and "file" not in fs.protocol:
            raise ValueError("an index is saved to a local file; leave out fs")
        index, target = self._newest(), Path(persist_path).resolve()
        if index is not None and (self.path is None or Path(self.path).resolve() != target):
            target.parent.mkdir(parents=True, exist_ok=True)
            index.save(target)

    def _newest(self) -> airship.Index | None:
        """One snapshot, so that a filter and its answer see the same columns."""
        if self._index is None and self.path is not None and Path(self.path).exists():
            self._index = _stores.opened(self.path, int, _ID, self.metric, self.timeout)
        if self._index is None:
            return None
        self._index.refresh()
        return airship.Index(self._index._snapshot)

    def _delete(self, filters: MetadataFilters | None, nodes: list[str] | None, documents: list[str] | None) -> None:
        self._newest()
        if (index := self._index) is not None:
            with index._changes(), index._draft() as draft:
                index.delete(**_where(Layout(draft, _OWN), filters, nodes, documents, deletes=True))


def _own(node: BaseNode) -> dict[str, Any]:
    content = node.model_dump(mode="json", exclude={"embedding", "metadata"})
    return {_ID: node.node_id, _DOCUMENT: node.ref_doc_id, _TYPE: node.class_name(), _CONTENT: json.dumps(content)}


def _nodes(layout: Layout, table: Any, first: int) -> list[BaseNode]:
    nodes = []
    for own, metadata in layout.read(table, first):
        nodes.append(metadata_dict_to_node({"_node_type": own[_TYPE], "_node_content": own[_CONTENT]}))
        nodes[-1].metadata = metadata
    return nodes


def _where(
    layout: Layout,
    filters: MetadataFilters | None,
    nodes: list[str] | None,
    documents: list[str] | None = None,
    deletes: bool = False,
) -> dict[str, Any]:
    """The keywords `where` and `params` for the index."""
    where, params = ("TRUE", {}) if filters is None else _dict_filters.to_sql(_dict(filters), layout, deletes=deletes)
    for column, ids in ((_ID, nodes), (_DOCUMENT, documents)):
        if ids is not None:
            where, params = f"{where} AND {column} IN ${column}", params | {column: ids}
    return {"where": where, "params": params}


def _dict(filter: MetadataFilters | MetadataFilter) -> dict[str, Any]:
    """The same filter in the form that the LangChain store takes."""
    if isinstance(filter, MetadataFilters):
        joint = f"${FilterCondition(filter.condition or 'and').value}"
        return {joint: list(map(_dict, filter.filters))} if filter.filters else {}
    key, operator, value = filter.key, filter.operator, filter.value
    values = value if isinstance(value, list) else [value]
    if operator == FilterOperator.IS_EMPTY:
        return {"$or": [{key: {"$exists": False}}, {key: {"$size": 0}}]}
    if operator == FilterOperator.ALL:
        return {"$and": [{key: {"$eq": item}} for item in values]}
    name = _OPERATORS[operator]
    return {key: {name: values if name in ("$in", "$nin") else value}}
