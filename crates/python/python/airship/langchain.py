"""An index as a LangChain vector store. It needs the extra `airship-ann[langchain]`."""

import os
import re
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias, cast

import numpy as np
from langchain_core.documents import Document
from langchain_core.embeddings import Embeddings
from langchain_core.vectorstores import VectorStore
from langchain_core.vectorstores.utils import maximal_marginal_relevance

import airship
from airship import _dict_filters, _inputs, _stores
from airship._metadata import Layout

_ID, _TEXT = _OWN = "document_id", "page_content"

Filter: TypeAlias = Mapping[str, Any] | str | None


class AirshipVectorStore(VectorStore):
    """Documents in the index file at `path`, which is made if it is not there, or else in memory.

    Their metadata is a JSON column of `index`. A `filter` is a dict such as `{"year": {"$gte": 2020}}`, or SQL text
    that goes with `params`. Other keywords of a search, such as `group_by` and `recall`, go to `Index.records`.

    `metric` is "cosine" for a new store, and must be that of an existing one. A change waits up to `timeout` seconds
    for another writer. Each read takes up the newest commit to the file, unless `refresh` is False.
    """

    def __init__(
        self,
        embedding: Embeddings,
        path: str | os.PathLike[str] | None = None,
        *,
        metric: str | None = None,
        timeout: float = 60,
        refresh: bool = True,
    ) -> None:
        self._embedding, self._refreshes = embedding, refresh
        self.index = _stores.opened(path, lambda: len(embedding.embed_query("dimension")), _ID, metric, timeout)

    @property
    def embeddings(self) -> Embeddings:
        return self._embedding

    @classmethod
    def from_texts(
        cls,
        texts: list[str],
        embedding: Embeddings,
        metadatas: list[dict[str, Any]] | None = None,
        *,
        ids: list[str] | None = None,
        **kwargs: Any,
    ) -> "AirshipVectorStore":
        store = cls(embedding, **kwargs)
        store.add_texts(texts, metadatas, ids=ids)
        return store

    def add_texts(
        self,
        texts: Iterable[str],
        metadatas: list[dict[str, Any]] | None = None,
        *,
        ids: Sequence[str | None] | None = None,
        **kwargs: Any,
    ) -> list[str]:
        """A document replaces any that has its id, an earlier one in the same call too."""
        texts = list(texts)
        return self._add(texts, lambda: self._embedding.embed_documents(texts), metadatas, ids)

    def add_embeddings(
        self,
        texts: Iterable[Any] | None = None,
        embeddings: Any = None,
        metadatas: list[dict[str, Any]] | None = None,
        ids: Sequence[str | None] | None = None,
        *,
        text_embeddings: Iterable[tuple[str, Sequence[float]]] | None = None,
        **kwargs: Any,
    ) -> list[str]:
        """Like `add_texts`, with vectors that are ready.

        LangChain's stores take them in two forms, and both work: `(texts, embeddings, metadatas, ids)`, and
        `(text_embeddings, metadatas, ids)` with pairs of a text and its vector.
        """
        if (texts is None) == (text_embeddings is None):
            raise TypeError("give either texts and embeddings, or text_embeddings")
        given: list[Any] = list(text_embeddings or [] if texts is None else texts)
        if given and not isinstance(given[0], str):
            if embeddings is not None:
                # In the second form, each argument stands one place earlier.
                metadatas, ids = embeddings, ids if metadatas is None else cast(Any, metadatas)
            given, embeddings = [text for text, _ in given], [vector for _, vector in given]
        if given and embeddings is None:
            raise TypeError("the texts have no embeddings; give one for each, or call add_texts")
        return self._add(given, lambda: embeddings, metadatas, ids)

    def delete(self, ids: list[str] | None = None, filter: Filter = None, **kwargs: Any) -> bool:
        """Deletes the documents that have one of `ids` and match `filter`. Either may be left out, but not both.

        In a dict, a key that no document has raises KeyError, and an empty condition ValueError.
        """
        if ids is None and filter is None and kwargs.get("where") is None and kwargs.get("rows") is None:
            raise TypeError("give ids, a filter, or both; the filter 'TRUE' deletes every document")
        # Row numbers and masks belong to the commit that the caller read, so they are checked before the refresh.
        names_rows = kwargs.get("rows") is not None or not all(
            isinstance(given, Mapping | str | None) for given in (filter, kwargs.get("where"))
        )
        with self.index._changes(names_rows), self.index._draft() as draft:
            if self._refreshes:
                self.index.refresh()
            chosen = _where(Layout(draft, _OWN), filter, kwargs, deletes=True)
            if ids is None or chosen["where"] is None:
                self.index.delete(ids=ids, **chosen)
                return True
            if unknown := set(chosen) - {"where", "params"}:
                raise TypeError(f"delete takes no {min(unknown)!r} beside ids; give ids, a filter, or both")
            named = draft.rows_of(_inputs.ids(ids))
            matching = self.index.get(**chosen, columns=[])["row"].to_numpy()
            self.index.delete(ids=self.index.ids(named[np.isin(named, matching)]))
        return True

    def get_by_ids(self, ids: Sequence[str], /) -> list[Document]:
        index = self._newest()
        return _documents(Layout(index._snapshot, _OWN), index.get(ids=ids), 1)

    def similarity_search(self, query: str, k: int = 4, **kwargs: Any) -> list[Document]:
        return self.similarity_search_by_vector(self._embedding.embed_query(query), k, **kwargs)

    def similarity_search_by_vector(self, embedding: list[float], k: int = 4, **kwargs: Any) -> list[Document]:
        return self._search(embedding, k, **kwargs)[0]

    def similarity_search_with_score(self, query: str, k: int = 4, **kwargs: Any) -> list[tuple[Document, float]]:
        return self.similarity_search_with_score_by_vector(self._embedding.embed_query(query), k, **kwargs)

    def similarity_search_with_score_by_vector(
        self, embedding: list[float], k: int = 4, **kwargs: Any
    ) -> list[tuple[Document, float]]:
        """A score is the index's distance, so less is nearer."""
        documents, table = self._search(embedding, k, **kwargs)
        return list(zip(documents, table["distance"].to_pylist(), strict=True))

    def max_marginal_relevance_search(
        self, query: str, k: int = 4, fetch_k: int = 20, lambda_mult: float = 0.5, **kwargs: Any
    ) -> list[Document]:
        embedding = self._embedding.embed_query(query)
        return self.max_marginal_relevance_search_by_vector(embedding, k, fetch_k, lambda_mult, **kwargs)

    def max_marginal_relevance_search_by_vector(
        self, embedding: list[float], k: int = 4, fetch_k: int = 20, lambda_mult: float = 0.5, **kwargs: Any
    ) -> list[Document]:
        documents, table = self._search(embedding, fetch_k, vectors=True, **kwargs)
        chosen = maximal_marginal_relevance(np.array(embedding), table.columns[-1].to_pylist(), lambda_mult, k)
        return [documents[at] for at in chosen]

    def _select_relevance_score_fn(self) -> Callable[[float], float]:
        return lambda distance: min(max(_stores.similarity(self.index, distance), 0.0), 1.0)

    def _newest(self) -> airship.Index:
        """One snapshot, so that a filter and its answer see the same columns."""
        if self._refreshes:
            self.index.refresh()
        return airship.Index(self.index._snapshot)

    def _add(
        self,
        texts: list[str],
        embed: Callable[[], Any],
        metadatas: list[dict[str, Any]] | None,
        ids: Sequence[str | None] | None,
    ) -> list[str]:
        names = [str(uuid.uuid4()) if id is None or id == "" else id for id in _one_each("ids", ids, texts)]
        metadatas = [metadata or {} for metadata in _one_each("metadatas", metadatas, texts)]
        if texts:
            vectors = _inputs.vectors(embed())
            if vectors.shape[:-1] != (len(texts),):
                raise ValueError(f"the embeddings have the shape {vectors.shape}; give one for each of the texts")
            own = [{_ID: name, _TEXT: text} for name, text in zip(names, texts, strict=True)]
            _stores.replace(self.index, vectors, own, metadatas)
        return names

    def _search(
        self,
        embedding: list[float],
        k: int,
        filter: Filter = None,
        score_threshold: float | None = None,
        fetch_k: int | None = None,
        lambda_mult: float | None = None,
        **others: Any,
    ) -> tuple[list[Document], Any]:
        """A retriever passes on all of its keywords. A filter needs no `fetch_k`, since it applies in the search."""
        index = self._newest()
        layout = Layout(index._snapshot, _OWN)
        table = index.records(embedding, k, columns=list(layout.types), **_where(layout, filter, others))
        if score_threshold is not None:
            relevances = map(self._select_relevance_score_fn(), table["distance"].to_pylist())
            table = table[: sum(relevance >= score_threshold for relevance in relevances)]
        return _documents(layout, table, 3), table


def _one_each(name: str, given: Sequence[Any] | None, texts: list[str]) -> list[Any]:
    if given is None or not len(given):
        return [None] * len(texts)
    if len(given) != len(texts):
        raise ValueError(f"there are {len(given)} {name} for {len(texts)} texts; give one for each")
    return list(given)


def _where(layout: Layout, filter: Filter, others: dict[str, Any], deletes: bool = False) -> dict[str, Any]:
    """The keywords for the index: the `others`, and `filter` as its `where`."""
    if filter is not None and others.get("where") is not None:
        raise TypeError("give filter or where, and not both")
    if not isinstance(filter, Mapping):
        where = others.get("where") if filter is None else filter
        if deletes and isinstance(where, str):
            _refuse_hidden_keys(layout, where)
        return others | {"where": where}
    if others.get("params"):
        raise TypeError("params are for a filter that is SQL text; put the values in the dict")
    where, params = _dict_filters.to_sql(filter, layout, deletes=deletes)
    return others | {"where": where, "params": params}


def _refuse_hidden_keys(layout: Layout, sql: str) -> None:
    """To SQL, a key that has a column is null wherever only the JSON has it, and so a delete could go too far."""
    for name in layout.keys:
        if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", sql, re.IGNORECASE) and layout.is_in_json(name):
            raise ValueError(f"the key {name!r} has values in a column and in the JSON; give the filter as a dict")


def _documents(layout: Layout, table: Any, first: int) -> list[Document]:
    return [Document(id=own[_ID], page_content=own[_TEXT], metadata=it) for own, it in layout.read(table, first)]
