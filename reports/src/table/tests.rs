use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde::Serialize;

use super::Table;

#[derive(Clone, Debug, Serialize)]
struct Row {
    name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    wall_ns: Option<u64>,
    offset: i64,
    error: f64,
    dilated: bool,
    parts: Vec<BTreeMap<String, u8>>,
}

fn row(name: &str, wall_ns: Option<u64>) -> Row {
    Row { name: name.to_owned(), wall_ns, offset: -1234, error: 0.051, dilated: false, parts: Vec::new() }
}

fn any_row() -> impl Strategy<Value = Row> {
    let fields =
        ("[a-z][\\PC\n\",]*", any::<u64>(), any::<i64>(), -1e300..1e300, any::<bool>(), any::<Vec<(String, u8)>>());
    fields.prop_map(|(name, wall_ns, offset, error, dilated, parts)| {
        let parts = vec![parts.into_iter().take(2).collect()];
        Row { name, wall_ns: Some(wall_ns), offset, error, dilated, parts }
    })
}

#[test]
fn fields_keep_their_order_even_where_the_first_row_lacks_one() {
    let table = Table::new(&[row("@a", None), row("b", Some(u64::MAX))]).unwrap();
    let expected = "name,wall_ns,offset,error,dilated,parts\n\
                    '@a,,-1234,0.051,false,[]\n\
                    b,18446744073709551615,-1234,0.051,false,[]\n";
    assert_eq!(table.csv().unwrap(), expected);
}

#[test]
fn columns_align_by_their_width_on_a_screen() {
    let table = Table::new(&[row("節点", Some(1500)), row("a\tb", None)]).unwrap();
    let expected = "name     time  error  offset\n\
                    節点  1.50 µs  +5.1%  -1,234\n\
                    a\\tb        -  +5.1%  -1,234\n";
    assert_eq!(table.aligned(&["name", "wall_ns:time", "error", "offset"]), expected);
}

#[test]
fn no_rows_make_an_empty_table_and_a_number_makes_none() {
    let table = Table::new::<Row>(&[]).unwrap();
    assert_eq!((table.json().as_str(), table.aligned(&[]).as_str()), ("[\n]\n", ""));
    assert!(Table::new(&[1]).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn json_and_csv_read_back_exactly(rows in prop::collection::vec(any_row(), 1..4)) {
        let table = Table::new(&rows).unwrap();
        let parse = |json: &str| serde_json::from_str::<serde_json::Value>(json).unwrap();
        prop_assert_eq!(parse(&table.json()), parse(&serde_json::to_string(&rows).unwrap()));

        let csv = table.csv().unwrap();
        let records: Vec<_> = csv::Reader::from_reader(csv.as_bytes()).into_records().map(Result::unwrap).collect();
        prop_assert_eq!(records.len(), rows.len());
        for (record, row) in records.iter().zip(&rows) {
            let read = (&record[0], record[1].parse().ok(), record[2].parse(), record[3].parse());
            prop_assert_eq!(read, (row.name.as_str(), row.wall_ns, Ok(row.offset), Ok(row.error)));
        }
    }
}
