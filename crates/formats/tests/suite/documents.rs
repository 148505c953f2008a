//! JSON records that hold many rows.

use crate::common::*;

/// The columns of a file whose vectors must be (0.5, 1.5) and (2.5, 3.5), written as A and B.
#[track_caller]
fn columns(text: &str) -> String {
    let read = vectors("a.json", filled(text), &options()).unwrap();
    assert_eq!(rows(&read), [[0.5, 1.5], [2.5, 3.5]], "{text}");
    show(&read.columns).replace('\n', "; ")
}

fn filled(text: &str) -> String {
    text.replace("$A", "[0.5,1.5]").replace("$B", "[2.5,3.5]")
}

#[test]
fn columns_side_by_side_are_rows() {
    let chroma = r#"{"ids":["a","b"],"embeddings":[$A,$B],"metadatas":[{"n":1},null],"uris":null,
        "included":["embeddings","metadatas"]}"#;
    assert_eq!(columns(chroma), "ids text: a|b; metadatas.n integer: 1|NULL");
    assert_eq!(columns(r#"{"ids":[7,8],"vectors":[$A,$B]}"#), "ids integer: 7|8");
    let split = r#"{"columns":["n","v"],"index":[4,2],"data":[[7,$A],[8,$B]]}"#;
    assert_eq!(columns(split), "n integer: 7|8; index integer: 4|2");
    assert_eq!(columns(r#"{"n":{"0":7,"1":8},"v":{"0":$A,"1":$B}}"#), "n integer: 7|8");
}

#[test]
fn the_replies_of_services_give_every_row_and_what_names_it() {
    let line = |id, vector| {
        let body = format!(r#"{{"model":"m","data":[{{"embedding":{vector}}}]}}"#);
        format!(r#"{{"custom_id":"{id}","response":{{"body":{body}}},"error":null}}"#)
    };
    let batch = [line("a", "$A"), line("b", "$B")].join("\n");
    let replies = [
        (&*batch, "custom_id text: a|b"),
        (r#"{"data":[{"embedding":"AAAAPwAAwD8="},{"embedding":"AAAgQAAAYEA="}],"usage":{}}"#, ""),
        (r#"{"model":"m","embeddings":[$A,$B]}"#, "model text: m|m"),
        (r#"{"embeddings":{"float":[$A,$B]},"texts":["a","b"]}"#, "texts text: a|b"),
        (r#"{"embeddings":[{"values":$A},{"values":$B}]}"#, ""),
        (r#"{"predictions":[{"embeddings":{"values":$A}},{"embeddings":{"values":$B}}]}"#, ""),
        (
            r#"{"id":"q","result":{"points":[{"id":1,"vector":$A},{"id":2,"vector":$B}]}}"#,
            "id integer: 1|2; document.id text: q|q",
        ),
        ("{\"n\":1,\"embedding\":[$A]}\n{\"n\":2,\"embedding\":[$B]}", "n integer: 1|2"),
    ];
    for (text, expected) in replies {
        assert_eq!(columns(text), expected);
    }
    let failed = [&line("a", "$A"), r#"{"custom_id":"b","response":null}"#].join("\n");
    assert_refused(vectors("a.json", filled(&failed), &options()), &["line 2", "no list"]);
}

#[test]
fn a_record_with_a_vector_of_its_own_is_one_row() {
    let boxes = "{\"x\":$A,\"boxes\":[[1,2]]}\n{\"x\":$B,\"boxes\":[]}";
    assert_eq!(columns(boxes), "boxes text: [[1,2]]|[]");
    assert_eq!(columns("{\"emb\":$A,\"m\":{}}\n{\"emb\":$B,\"m\":null}"), "m text: NULL|NULL");
}

#[test]
fn a_document_that_cannot_be_read_whole_is_refused() {
    let refusals = [
        (r#"{"ids":["a"],"embeddings":[$A,$B]}"#, "`ids` has 1 values"),
        (r#"{"embeddings":[$A,null]}"#, "missing"),
        (r#"{"scores":[0.1,0.2],"x":[$A,$B]}"#, "--vector-field"),
        (r#"{"a":[$A,$B],"b":[$A,$B]}"#, "--vector-field"),
        (r#"{"columns":["a","b"],"index":[0,1],"data":[$A,$B]}"#, "no list of numbers"),
        (
            r#"{"embedding":{"size":9,"indices":null,"values":$A},"x":1}{"embedding":{"indices":[1,5],"values":$B}}"#,
            "sparse",
        ),
    ];
    for (text, cause) in refusals {
        assert_refused(vectors("a.json", filled(text), &options()), &[cause]);
    }
}

#[test]
fn attributes_may_be_a_document_and_may_have_null_rows() {
    let read = |text, rows| attributes("a.json", text, &options().expected_rows(rows)).unwrap();
    let columns = r#"{"n":[7,8],"m":[{"s":"a"},{}]}"#;
    assert_eq!(read(columns, 2), "n integer: 7|8\nm.s text: a|NULL");
    assert_eq!(read(r#"{"items":[{"n":7},null]}"#, 2), "n integer: 7|NULL");
    assert_eq!(read(r#"[null,{},{"n":7}]"#, 3), "n integer: NULL|NULL|7");
    assert_eq!(read(r#"{"n":[7,8]}"#, 1), "n integer-list: [7, 8]");
    assert_eq!(read("{\"n\":[7,8]}\n{\"n\":[9]}", 2), "n integer-list: [7, 8]|[9]");
}

#[test]
fn keys_may_name_the_rows() {
    let maps = [
        (r#"{"oak":$A,"elm":$B}"#, "key text: oak|elm"),
        (r#"{"7":$A,"8":$B}"#, "key integer: 7|8"),
        (r#"{"a":{"vector":$A,"n":7},"b":{"vector":$B}}"#, "n integer: 7|NULL; key text: a|b"),
        (
            r#"{"embedding_dict":{"a":$A,"b":$B},"metadata_dict":{"b":{"n":7}},"version":1}"#,
            "key text: a|b; metadata_dict.n integer: NULL|7",
        ),
    ];
    for (text, expected) in maps {
        assert_eq!(columns(text), expected);
    }
    let named = vectors("a.json", filled(r#"{"oak":$A,"elm":$B}"#), &options().id_column("sku"));
    assert_eq!(show(&named.unwrap().columns), "sku text: oak|elm");
    let refusals = [
        (r#"{"oak":$A,"oak":$B}"#, "twice"),
        (r#"{"a":$A,"b":$B}{"a":$A,"b":$B}"#, "--vector-field"),
    ];
    for (text, cause) in refusals {
        assert_refused(vectors("a.json", filled(text), &options()), &[cause]);
    }
}

#[test]
fn vectors_end_to_end_are_cut_into_rows_or_refused() {
    let packed = r#""data":[{"id":7},{"id":8}],"matrix":"AAAAPwAAwD8AACBAAABgQA==""#;
    let stated = format!(r#"{{"embedding_dim":2,{packed}}}"#);
    assert_eq!(columns(&stated), "data.id integer: 7|8; embedding_dim integer: 2|2");
    assert_eq!(columns(r#"{"shape":[2,2],"vectors":[0.5,1.5,2.5,3.5]}"#), "");
    let unstated = vectors("a.json", format!("{{{packed}}}"), &options().vector_field("matrix"));
    assert_refused(unstated, &["one for each of `data`"]);
    let picture = vectors("a.json", r#"{"shape":[2,2],"vector":[0.5,1.5,2.5,3.5]}"#, &options());
    assert_eq!(rows(&picture.unwrap()), [[0.5, 1.5, 2.5, 3.5]]);
}

#[test]
fn one_record_is_not_taken_for_many_rows() {
    let named = r#"{"id":"a","vectors":{"title":$A,"body":$B}}"#;
    let boxed = r#"{"doc":{"embedding":$A},"box":{"min":$B,"max":$B}}"#;
    let records = [
        (named, options().vector_field("vectors.title")),
        (r#"{"v":{"title":$A,"body":$B}}"#, options().vector_field("V.title")),
        (r#"{"a":{"emb":$A},"b":{"emb":$B}}"#, options().vector_field("a.emb")),
        (boxed, options().vector_field("doc.embedding")),
        (boxed, options()),
        (r#"{"vector":$A,"place":$B}"#, options()),
        (r#"{"oak":$B,"vector":$A,"elm":$B}"#, options().vector_field("vector")),
    ];
    for (text, options) in records {
        assert_eq!(rows(&vectors("a.json", filled(text), &options).unwrap()), [[0.5, 1.5]]);
    }
    for text in [named, r#"{"oak":$B,"vector":$A,"elm":$B}"#] {
        assert_refused(vectors("a.json", filled(text), &options()), &["--vector-field"]);
    }
    let words = String::from_iter((0..20).map(|at| format!(r#""w{at}":$A,"#)));
    let vocabulary = vectors("a.json", filled(&format!(r#"{{{words}"vector":$B}}"#)), &options());
    assert_eq!(rows(&vocabulary.unwrap()).len(), 21);
}

#[test]
fn a_long_vector_is_cut_only_by_its_own_dimension() {
    let read = |text, options| rows(&vectors("a.json", text, &options).unwrap());
    let (whole, cut) = ([[1.0, 2.0, 3.0, 4.0]], [[1.0, 2.0], [3.0, 4.0]]);
    assert_eq!(read(r#"{"id":"a","embeddings":[1,2,3,4],"image_dim":2}"#, options()), whole);
    let packed = r#"{"id":"a","emb64":"AACAPwAAAEAAAEBAAACAQA==","tags":["x","y"]}"#;
    assert_eq!(read(packed, options().vector_field("emb64")), whole);
    let flat = r#"{"ids":["a","b"],"embeddings":[1,2,3,4]}"#;
    assert_refused(vectors("a.json", flat, &options()), &["`ids`", "--dim"]);
    assert_eq!(read(flat, options().dim(2)), cut);
    assert_eq!(read(flat, options().dim(4)), whole);
    assert_eq!(read(r#"{"dim":2,"ids":["a","b"],"vector":[1,2,3,4]}"#, options()), cut);
    assert_eq!(read(r#"{"embeddings":[1,2,3,4]}"#, options().dim(2).for_index(&[])), whole);
}
