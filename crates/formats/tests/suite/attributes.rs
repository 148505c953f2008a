//! Attribute files: their layout, their types, and every way in which a row could slip.

use crate::common::*;
use airship_attrs::ColumnType;
use airship_formats::{DateOrder, Decimal, EmptyRows, Encoding, Header, ReadOptions};

const CLEAN: &str =
    "sku,name,price,day,sale\n007,café,1234.5,2024-01-31,true\n010,b,2,2024-02-01,false\n";
const COLUMNS: &str = "sku text: 007|010\nname text: café|b\nprice float: 1234.5|2.0\n\
                       day date: 2024-01-31|2024-02-01\nsale boolean: true|false";

fn csv(text: &str, options: &ReadOptions) -> String {
    attributes("a.csv", text, options).unwrap_or_else(|error| panic!("{text}: {error}"))
}

#[test]
fn files_as_people_save_them_equal_the_clean_one() {
    let european =
        "sku;name;price;day;sale\n007;café;1.234,5;31.01.2024;WAHR\n010;b;2;01.02.2024;FALSCH";
    let json = r#"{"sku":"007","name":"caf\u00e9","price":1234.5,"day":"2024-01-31","sale":true}
                  {"name":"b","sku":"010","price":2,"day":"2024-02-01","sale":false}"#;
    let texts = [
        CLEAN.to_owned(),
        european.to_owned(),
        json.to_owned(),
        format!("sep=;\n{european}"),
        format!("\u{feff}{CLEAN}"),
        format!("Stock, by item\nPrinted on Monday morning\n\n{CLEAN}\n\n"),
        format!("Stock,,,,\n,,,,\n{CLEAN},,,,\n"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', "\n \n"),
        CLEAN.replace('\n', ",\n"),
        CLEAN.replace(',', " , "),
        CLEAN.replace(',', "\t"),
        CLEAN.replace("café", " \"café\" ").replace("1234.5", "\"1,234.5\""),
        CLEAN.replace("2024-01-31", "1/31/2024").replace("2024-02-01", "2/1/2024"),
        CLEAN.replace("2024-01-31", "31-Jan-2024").replace("2024-02-01", "\"February 1, 2024\""),
        CLEAN.replace("true", "Y").replace("false", "N"),
    ];
    for text in texts {
        let western = encoding_rs::WINDOWS_1252.encode(text.trim_start_matches('\u{feff}')).0;
        let wide = [utf16(&text, u16::to_le_bytes), utf16(&text, u16::to_be_bytes)];
        for bytes in [text.as_bytes(), &western, &wide[0], &wide[1], &gzip(text.as_bytes())] {
            let read = attributes("a.txt", bytes, &options().expected_rows(2));
            assert_eq!(read.unwrap_or_else(|error| panic!("{text}: {error}")), COLUMNS, "{text}");
        }
    }
}

#[test]
fn types_come_from_the_whole_column() {
    let columns: [(&[&str], &str); 20] = [
        (&["1", "", "NA", "-9223372036854775808"], "integer: 1|NULL|NULL|-9223372036854775808"),
        (&["9007199254740993", "1"], "integer: 9007199254740993|1"),
        (&["1", "9223372036854775808"], "text: 1|9223372036854775808"),
        (&["1", "2.5", "1e3", "nan"], "float: 1.0|2.5|1000.0|NaN"),
        (&["1", "2", "x"], "text: 1|2|x"),
        (&["123", "00123"], "text: 123|00123"),
        (&["+4930123456"], "text: +4930123456"),
        (&["null", "nan", "NA", "word"], "text: null|nan|NA|word"),
        (&["192.168.100.200"], "text: 192.168.100.200"),
        (&["1.2.10", "1.3.11"], "text: 1.2.10|1.3.11"),
        (&["F", "F"], "text: F|F"),
        (&["yes", "No", ""], "boolean: true|false|NULL"),
        (&["1500-03-01", "9999/12/31"], "date: 1500-03-01|9999-12-31"),
        (&["2023-02-29"], "text: 2023-02-29"),
        (&["13/02/2024", "01/02/2024"], "date: 2024-02-13|2024-02-01"),
        (
            &["2024-01-31", "2024-01-31T01:30+02:00"],
            "timestamp: 2024-01-31T00:00:00Z|2024-01-30T23:30:00Z",
        ),
        (&["1/31/2024 12:05 AM"], "timestamp: 2024-01-31T00:05:00Z"),
        (&["[\"a\", null]", "['b']", "[]", ""], "text-list: [a, NULL]|[b]|[]|NULL"),
        (&["[1, -2]", "[null]"], "integer-list: [1, -2]|[NULL]"),
        (&["[deleted]"], "text: [deleted]"),
    ];
    for (values, expected) in columns {
        let rows = values.iter().map(|value| format!("\"{}\",1\n", value.replace('"', "\"\"")));
        let read = csv(&format!("x,n\n{}", rows.collect::<String>()), &options());
        assert_eq!(read.lines().next().unwrap(), format!("x {expected}"));
    }
}

#[test]
fn json_keeps_its_own_types() {
    let text = r#"{"s":"12","n":9007199254740993,"e":"NaN\""}
                  {"s":"","f":1.234}
                  {"f":NaN}"#;
    let expected = "s text: 12||NULL\nn integer: 9007199254740993|NULL|NULL\n\
                    e text: NaN\"|NULL|NULL\nf float: NULL|1.234|NaN";
    assert_eq!(attributes("a.json", text, &options().decimal(Decimal::Comma)).unwrap(), expected);
    assert_refused(attributes("a.json", "{\"a\":1,\"a\":2}", &options()), &["`a` appears twice"]);
    let keys: String = (0..1025).map(|key| format!("{{\"k{key}\":1}}\n")).collect();
    assert_refused(attributes("a.json", keys, &options()), &["line 1025", "1,024"]);
}

#[test]
fn each_doubt_names_its_line_and_the_flag_that_settles_it() {
    let text = |name| options().column_type(name, ColumnType::Text);
    let doubts = [
        (
            "d\n01/02/2024",
            ["line 2", "--date-order"],
            options().date_order(DateOrder::Dmy),
            "d date: 2024-02-01",
        ),
        (
            "d\n1/31/24",
            ["`1/31/24`", "--date-order"],
            options().date_order(DateOrder::Mdy),
            "d date: 2024-01-31",
        ),
        (
            "p;\n1.234;",
            ["`1.234`", "--decimal"],
            options().decimal(Decimal::Comma),
            "p integer: 1234",
        ),
        (
            "p\n\"1,234\"",
            ["line 2", "--decimal"],
            options().decimal(Decimal::Point),
            "p integer: 1234",
        ),
        (
            "p\n1,5\n2,5",
            ["line 1", "--decimal"],
            options().decimal(Decimal::Comma),
            "p float: 1.5|2.5",
        ),
        (
            "p\n0.5\n9007199254740993",
            ["line 3", "--type"],
            text("p"),
            "p text: 0.5|9007199254740993",
        ),
        ("3\n4", ["line 1", "--header"], options().header(Header::No), "column0 integer: 3|4"),
        ("0\n4", ["`0`", "--header"], options().header(Header::Yes), "0 integer: 4"),
        ("Stock\nn\n1\n2", ["line 2", "--skip-lines 1"], options().skip_lines(1), "n integer: 1|2"),
        ("n\n1\n2\nTotal", ["line 4", "--limit 2"], options().limit(2), "n integer: 1|2"),
        ("n\n1\n(1 rows)", ["line 3", "--limit 1"], options().limit(1), "n integer: 1"),
        (
            "n\n1\n\n2",
            ["line 3", "--empty-rows"],
            options().empty_rows(EmptyRows::Skip),
            "n integer: 1|2",
        ),
        (
            "n\n1\n\n2",
            ["has 2 rows", "3 with"],
            options().empty_rows(EmptyRows::Null),
            "n integer: 1|NULL|2",
        ),
        (
            "who\nDoe, J\nRoe, R",
            ["line 1", "--delimiter"],
            options().delimiter("tab".parse().ok()),
            "who text: Doe, J|Roe, R",
        ),
    ];
    for (text, parts, settled, expected) in doubts {
        assert_refused(attributes("a.csv", text, &options()), &parts);
        assert_eq!(csv(text, &settled), expected);
    }
}

#[test]
fn the_number_of_vectors_settles_empty_rows() {
    let expecting = |rows| options().expected_rows(rows);
    assert_eq!(csv("n\n1\n\n2\n\n", &expecting(2)), "n integer: 1|2");
    assert_eq!(csv("n\n1\n\n2\n\n", &expecting(3)), "n integer: 1|NULL|2");
    assert_eq!(csv("a,b\n,\n\n1,2\n", &expecting(2)), "a integer: NULL|1\nb integer: NULL|2");
    assert_eq!(csv("n\n\"\"\n2\n\n", &options()), "n integer: NULL|2");
    assert_refused(attributes("a.csv", "n\n1\n\n\n2\n", &expecting(3)), &["--empty-rows"]);
    // Under a limit, either reading gives the expected number.
    assert_refused(attributes("a.csv", "n\n1\n\n2\n3", &expecting(2).limit(2)), &["--empty-rows"]);
}

#[test]
fn rows_that_could_slip_are_refused() {
    let faults = [
        ("a,b\n1,2\n3\n4,5\n", "has 1 fields"),
        ("a,b\n1,2\n3,4,\n4,5\n", "has 3 fields"),
        ("a,b\n1,2\n\"x,4\n4,5\n", "not closed"),
        ("a,b\n1,2\n\"x\"y,4\n4,5\n", "closing quote"),
        ("a,b\n1,2\na,b\n4,5\n", "header is repeated"),
        ("a,b\n1,2\nSource: the shop,\n", "footer"),
    ];
    for (text, cause) in faults {
        assert_refused(attributes("a.csv", text, &options()), &["a.csv: line 3:", cause]);
    }
    assert_refused(attributes("a.csv", "a,A\n1,2\n", &options()), &["two columns", "`A`"]);
}

#[test]
fn an_unnamed_index_and_a_title_over_one_column() {
    assert_eq!(csv(",0\n0,5\n", &options()), "column0 integer: 0\n0 integer: 5");
    assert_eq!(csv("Labels of the items\nn\n1\n2\n", &options()), "n integer: 1|2");
    assert_eq!(csv("# From: us\n# To: you\nhue\nred\n", &options()), "hue text: red");
    let doubtful = "Paint list\nhue\nred\n";
    assert_refused(attributes("a.csv", doubtful, &options().limit(1)), &["line 1", "--skip-lines"]);
    assert_eq!(csv(doubtful, &options().expected_rows(2)), "Paint list text: hue|red");
}

#[test]
fn a_named_type_overrides_or_is_refused() {
    let typed = |kind| options().column_type("X", kind);
    assert_eq!(csv("x\n007\n3.0", &typed(ColumnType::Integer)), "x integer: 7|3");
    assert_eq!(csv("x\n1\n0", &typed(ColumnType::Boolean)), "x boolean: true|false");
    assert_eq!(csv("x\na;b\nc", &typed(ColumnType::TextList)), "x text-list: [a, b]|[c]");
    let read = attributes("a.csv", "x\n1\n1.5", &typed(ColumnType::Integer));
    assert_refused(read, &["line 3", "`1.5`", "integer"]);
}

#[test]
fn a_code_page_that_is_not_western_must_be_named() {
    for (name, text) in
        [("windows-1251", "Москва"), ("windows-1250", "Wrocław"), ("sjis", "東京都")]
    {
        let encoding = encoding_rs::Encoding::for_label(name.as_bytes()).unwrap();
        let bytes = [b"city\n", &*encoding.encode(text).0].concat();
        assert_refused(attributes("a.csv", &bytes, &options()), &["line 2", "--encoding"]);
        let named = options().encoding(name.parse::<Encoding>().unwrap());
        assert_eq!(attributes("a.csv", &bytes, &named).unwrap(), format!("city text: {text}"));
    }
    assert_refused(attributes("a.csv", b"a\n\xe9\n\xc3\xa9", &options()), &["line 3"]);
}

#[test]
fn notes_say_what_was_detected() {
    let bytes = b"Our \x1b stock list\na;d\n\xe9;31/01/2024\nb;NA\n";
    let read = with_file("a.csv", bytes, |path| airship_formats::read_attributes(path, &options()));
    let notes = read.unwrap().notes.join(" ");
    for part in ["';'", "line 1 is skipped", "windows-1252", "day first", "`NA` as null"] {
        assert!(notes.contains(part) && !notes.contains(char::is_control), "{part}: {notes}");
    }
}

#[test]
fn flags_parse_or_list_their_values() {
    use airship_formats::parse_column_type;
    assert_eq!(parse_column_type("a=b=Text-List"), Ok(("a=b".to_owned(), ColumnType::TextList)));
    assert!(parse_column_type("a=int").unwrap_err().to_string().contains("integer, float"));
    assert_eq!("ymd".parse::<DateOrder>().unwrap_err().to_string(), "`ymd` is not one of dmy, mdy");
}
