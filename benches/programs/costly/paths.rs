//! Filters on the paths of a JSON column, against the same filters on plain columns of the same index. The values are
//! random, and so have nothing to do with the vectors.

use airship::Column;
use airship_benches::{Dataset, Random, Result, record};

use crate::expressions::pass;

const QUERIES: usize = 500;
/// Besides the keys below, each row has three of so many others.
const OTHER_KEYS: usize = 1000;
/// Keys of numbers below 1,000, and one row in how many has each. The last two are rarer than the others, and so sparse.
const NUMBERS: [(&str, usize); 5] =
    [("n", 1), ("some", 20), ("few", 100), ("seldom", 400), ("rare", 1000)];

/// `#` stands for the column and its dot.
const FILTERS: [&str; 11] = [
    "#n < 100",
    "#n = 7",
    "#price < 10",
    "#brand IN ('b1', 'b2')",
    "'t3' IN #tags",
    "#n < 300 AND #brand = 'b1'",
    "#some < 500",
    "#few < 500",
    "#seldom < 900",
    "#rare < 500",
    "#rare IS NULL",
];

pub(crate) fn run() -> Result {
    for name in ["words", "sift"] {
        let data = Dataset::load(name)?;
        let index = data.builder().columns(columns(data.base.rows())?).build()?;
        for filter in FILTERS {
            let [plain, path] = ["", "m."].map(|prefix| filter.replace('#', prefix));
            let mut seconds = [f64::MAX; 2];
            for _ in 0..7 {
                for (sql, least) in [&plain, &path].into_iter().zip(&mut seconds) {
                    *least = least.min(pass(&data, &index, QUERIES, |_| sql, 10.into())?.0);
                }
            }
            let measures = [
                ("matches, %", 100.0 * index.count(&path)? as f64 / index.rows() as f64),
                ("µs", 1e6 * seconds[1] / QUERIES as f64),
                ("speed over a plain column", seconds[0] / seconds[1]),
            ];
            record("paths", &format!("{name}, `{path}`"), &measures)?;
        }
    }
    Ok(())
}

/// The plain columns, and then the JSON column `m` with the same values.
fn columns(rows: usize) -> Result<Vec<Column>> {
    let mut random = Random::new(0);
    let mut draw = |bound| Vec::from_iter((0..rows).map(|_| random.place(bound)));
    let mut columns = Vec::from_iter(NUMBERS.map(|(name, one_in)| {
        Column::integers(
            name,
            draw(1000 * one_in).into_iter().map(|it| (it < 1000).then_some(it as i64)),
        )
    }));
    // Half are whole, and JSON has those as integers, as JavaScript writes them.
    columns.push(Column::floats("price", draw(400).into_iter().map(|it| it as f64 / 2.0)));
    columns.push(Column::texts("brand", draw(50).into_iter().map(|it| format!("b{it}"))));
    let tags = draw(900).into_iter().map(|it| [it / 30, it % 30].map(|tag| format!("t{tag}")));
    columns.push(Column::text_lists("tags", tags));
    let others = draw(OTHER_KEYS);
    let document = |row: usize| {
        let own = columns.iter().filter_map(|column| {
            let value = match column.get(row) {
                airship::Value::Null => return None,
                airship::Value::Float(number) => number.to_string(),
                airship::Value::Text(text) => format!("{text:?}"),
                airship::Value::List(list) => {
                    format!("{:?}", Vec::from_iter(list.iter().map(|it| it.to_string())))
                }
                number => number.to_string(),
            };
            Some(format!("{:?}:{value}", column.name()))
        });
        let others =
            (0..3).map(|at| format!("\"k{}\":{}", (others[row] + at) % OTHER_KEYS, row % 100));
        format!("{{{}}}", Vec::from_iter(own.chain(others)).join(","))
    };
    let json = Column::json("m", (0..rows).map(document))?;
    columns.push(json);
    Ok(columns)
}
