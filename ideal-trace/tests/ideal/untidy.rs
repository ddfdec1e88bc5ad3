//! Tables as people really have them give the same trace as clean ones.

use simval_trace::{DecimalMark, WallTime, WarningKind};

use crate::support::*;

const TABLE: &str = "id,node,sim_time,work_ns,cause\n1,café,0.5,1200,\n2,host,0.75,800,1\n3,café,1500.125,2000000,2\n";
const CHANNEL: &str = "# lookahead: 2\n# links: A-B B-C\nnode,event,wall_ns,sim_time\n\
                       A,start,0,0\nA,tx_on,8,5\nA,stop,11,10\nB,start,0,0\nB,stop,9,9\nC,start,0,0\nC,stop,9,9\n";

fn each_line(text: &str, change: impl Fn(&str) -> String) -> String {
    text.lines().map(|line| change(line) + "\n").collect()
}

fn each_row(text: &str, change: impl Fn(Vec<&str>) -> String) -> String {
    each_line(text, |line| if line.starts_with('#') { line.to_owned() } else { change(line.split(',').collect()) })
}

#[track_caller]
fn assert_same(clean: &str, name: &str, untidy: impl AsRef<[u8]>) {
    let trace = try_load(untidy, &Default::default()).unwrap_or_else(|error| panic!("{name}: {error}"));
    assert_eq!(shown(&trace), shown(&load(clean)), "{name}");
}

#[test]
fn any_encoding_gives_the_clean_result() {
    for clean in [TABLE, CHANNEL] {
        let marked = format!("\u{feff}{clean}");
        assert_same(clean, "a byte-order mark", &marked);
        assert_same(clean, "UTF-16", marked.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
        assert_same(clean, "unmarked UTF-16", clean.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>());
        assert_same(clean, "Windows-1252", clean.chars().map(|c| c as u8).collect::<Vec<_>>());
    }
}

#[test]
fn any_layout_gives_the_clean_result() {
    for clean in [TABLE, CHANNEL] {
        let header = clean.lines().find(|line| !line.starts_with('#')).unwrap();
        for (name, untidy) in [
            ("CRLF", clean.replace('\n', "\r\n")),
            ("CR", clean.replace('\n', "\r")),
            ("no last line end", clean.trim_end().to_owned()),
            ("semicolons", clean.replace(',', ";")),
            ("a stated separator", format!("sep=;\n{}", clean.replace(',', ";"))),
            ("tabs", clean.replace(',', "\t")),
            ("bars", clean.replace(',', "|")),
            ("aligned columns", clean.replace(',', "    ")),
            ("decimal commas", clean.replace(',', ";").replace('.', ",")),
            ("quoted decimal commas", each_row(clean, |row| format!("\"{}\"", row.join("\",\"").replace('.', ",")))),
            ("spaces", each_row(clean, |row| format!(" {}\u{a0}", row.join(" , ")))),
            ("spaces around quotes", each_row(clean, |row| format!("\"{}\"", row.join("\" , \"")))),
            (
                "capitals",
                clean
                    .replace(header, &header.to_uppercase().replace('_', " "))
                    .replace("tx_on", "TX On")
                    .replace("look", "Look"),
            ),
            ("reversed columns", each_row(clean, |row| row.into_iter().rev().collect::<Vec<_>>().join(","))),
            ("an index column", each_row(clean, |row| format!(",{}", row.join(",")))),
            (
                "a remark with a line break",
                each_row(clean, |row| format!("{},\"a, \"\"b\"\"\n c\"", row.join(","))).replacen("\n c", "", 1),
            ),
            ("blank rows", clean.replace('\n', "\n\n,,,\n \n")),
            ("a title", format!("Run 7, \"final\n\nnode count: 2,,\n{clean}")),
            (
                "a spreadsheet's padding",
                each_line(
                    clean,
                    |line| if line.starts_with('#') { format!("\"{line}\",,,,") } else { format!("{line},") },
                ),
            ),
            ("a header as a comment", clean.replace(header, &format!("# {header}"))),
            ("a Markdown fence", format!("```csv\n{clean}```\n")),
            ("a repeated header", format!("{clean}{header}\n")),
            ("no separator before an empty cause", clean.replace(",\n", "\n")),
        ] {
            assert_same(clean, name, untidy);
        }
    }
}

#[test]
fn thousands_are_read_where_the_file_shows_which_mark_is_which() {
    assert_same(TABLE, "commas", TABLE.replace("1200", "\"1,200\"").replace("2000000", "\"2,000,000\""));
    assert_same(TABLE, "spaces", TABLE.replace("1200", "1 200").replace("1500.", "1\u{202f}500."));
    let german = TABLE.replace(',', ";").replace('.', ",").replace("1200", "1.200").replace("1500,", "1.500,");
    assert_same(TABLE, "points", german);
}

#[test]
fn a_number_that_could_be_either_is_refused_until_the_user_says() {
    let doubtful = "id;node;sim_time;work_ns;cause\n1;a;0;800;\n2;a;1;1,200;1\n";
    assert_refused(doubtful, ":3: the number \"1,200\" is ambiguous");
    assert_refused(doubtful.replace(',', "."), ":3: the number \"1.200\" is ambiguous");
    for (mark, work) in [(DecimalMark::Point, 2000), (DecimalMark::Comma, 801)] {
        assert_eq!(try_load(doubtful, &options(|with| with.decimal_mark = Some(mark))).unwrap().work(), WallTime(work));
    }
}

#[test]
fn a_decimal_comma_that_splits_a_field_is_refused() {
    assert_refused(format!("{TABLE_HEADER}1,a,0,5,\n2,a,0,5,100,\n"), ":3: the row has 6 fields");
    assert_refused(format!("{TABLE_HEADER}1,a,0,5,100,\n2,a,1,100,\n"), ":2: the row has 6 fields");
}

#[test]
fn the_users_own_columns_and_units_are_mapped_to_ours() {
    let theirs = "Seq,id,LP,Time (s),CPU us,parent\n1,x,café,0.5,1.2,\n2,x,host,0.75,0.8,1\n3,x,café,1500.125,2e3,2\n";
    let names = ["id=seq", "node=LP", "sim_time=Time (s)", "work_ns=CPU us", "parent=cause"];
    let mapped = options(|with| {
        with.columns = names.map(|name| name.parse().unwrap()).into();
        with.wall_unit = "1us".parse().ok();
    });
    assert_eq!(shown(&try_load(theirs, &mapped).unwrap()), shown(&load(format!("# tick_rate: 1\n{TABLE}"))));
}

#[test]
fn what_is_skipped_is_warned_of() {
    for (text, events, kind) in [
        (format!("{TABLE}4,host,15"), 3, WarningKind::CutShort),
        (format!("{TABLE}#4,host,1600,5,3\n"), 3, WarningKind::DoubtfulComment),
        (format!("# lookahed: 5\n{TABLE}"), 3, WarningKind::DoubtfulComment),
        (format!("{TABLE}4,Host,1600,5,3\n"), 4, WarningKind::SimilarNames),
        (format!("{TABLE}4,caf\u{e9},1600,5,3\n5,cafe\u{301},1700,5,3\n"), 5, WarningKind::SimilarNames),
        (format!("{TABLE}4,\u{ff48}ost,1600,5,3\n"), 4, WarningKind::SimilarNames),
        (CHANNEL.replace("# lookahead: 2\n", ""), 7, WarningKind::AssumedLookahead),
    ] {
        let trace = load(text);
        assert_eq!((trace.events(), warnings(&trace)), (events, vec![kind]));
    }
}

#[test]
fn a_name_that_grouping_cuts_is_one_that_csv_can_hold() {
    let text = format!("{TABLE_HEADER}1,host .app,0,5,\n2,host,1,5,\n3,.mac,2,5,\n");
    let trace = try_load(text, &options(|options| options.grouping = Some(simval_trace::Grouping::Depth(1)))).unwrap();
    assert_eq!(trace.header().nodes, [".mac", "host"]);
}

#[test]
fn a_heading_gives_the_unit_of_work_unless_the_user_does() {
    let work = |heading: &str, unit: Option<&str>| {
        let mapped = options(|with| {
            with.columns = vec![format!("work_ns={heading}").parse().unwrap()];
            with.wall_unit = unit.map(|unit| unit.parse().unwrap());
        });
        let table = try_load(format!("node,sim_time,{heading}\na,0,2000\n"), &mapped).unwrap().work();
        let object = format!("{{\"node\": \"a\", \"sim_time\": 0, \"{heading}\": 2000}}\n");
        assert_eq!(try_load(object, &mapped).unwrap().work(), table, "{heading}");
        table.0
    };
    for (heading, nanoseconds) in [
        ("duration_us", 2_000_000),
        ("CPU (µs)", 2_000_000),
        ("time [ms]", 2_000_000_000),
        ("elapsedSeconds", 2_000_000_000_000),
        ("cost_ps", 2),
        ("cost_ns", 2000),
        ("nanos", 2000),
        ("status", 2000),
    ] {
        assert_eq!(work(heading, None), nanoseconds, "{heading}");
    }
    assert_eq!(work("duration_us", Some("1ns")), 2000);
    assert_refused("node,event,sim_time,duration\na,send,0,5\n", ":1: there is no column `work_ns`");
}

/// A table of over a megabyte, whose row `n` has the work `n`. Each 7,001st row is written by `odd`.
fn long_table(odd: impl Fn(u64, String) -> String) -> String {
    let row = |id: u64| {
        let plain = format!("{id},n{},{id}.25,{id},{},", id % 13, id - 1);
        if id.is_multiple_of(7001) { odd(id, plain) } else { plain }
    };
    format!("id,node,sim_time,work_ns,cause,note\n{}\n", Vec::from_iter((1..=50_000).map(row)).join("\n"))
}

#[test]
fn odd_rows_far_into_a_long_table_change_nothing() {
    let clean = long_table(|_, row| row);
    assert_eq!(load(&clean).work(), WallTime(50_000 * 50_001 / 2));
    let rows_in_quotes = format!("\"{}\"", format!("9,x,1,1,,{}\n", "y".repeat(3000)).repeat(90));
    for (name, untidy) in [
        ("comments", long_table(|_, row| format!("# a remark\n{row}"))),
        ("blank lines", long_table(|_, row| format!("\n,,,,,\n{row}"))),
        ("the header again", long_table(|_, row| format!("id,node,sim_time,work_ns,cause,note\n{row}"))),
        ("short rows", long_table(|_, row| row.trim_end_matches(',').to_owned())),
        ("rows inside a quoted field", long_table(|_, row| row + &rows_in_quotes)),
    ] {
        assert_same(&clean, name, untidy);
    }
}

#[test]
fn a_fault_far_into_a_long_table_is_given_its_line() {
    let with =
        |fault: &str| long_table(|id, row| if id == 42_006 { fault.to_owned() } else { format!("# remark\n{row}") });
    // The header and five remarks stand above it.
    assert_refused(with("42006,a,42006,soon,,"), ":42012: work_ns is \"soon\"");
    assert_refused(with("42006,,42006,5,,"), ":42012: node is empty");
    assert_refused(with("42000,a,42006,5,,"), ":42012: the id \"42000\" is repeated; line 42006 has it too");
}

fn with_column(name: &str) -> simval_trace::ReadOptions {
    options(|with| with.columns = vec![name.parse().unwrap()])
}

#[test]
fn work_with_fractions_and_no_unit_asks_for_the_unit() {
    let (table, mut mapped) = ("node,sim_time,elapsed\na,0,4\na,1,4.772\n", with_column("work_ns=elapsed"));
    let error = try_load(table, &mapped).unwrap_err().to_string();
    assert!(error.contains("run:3: ") && error.contains("--wall-unit"), "{error}");
    mapped.wall_unit = "1us".parse().ok();
    assert_eq!(try_load(table, &mapped).unwrap().work(), WallTime(8772));
    let named = try_load(table.replace("elapsed", "elapsed_ns"), &with_column("work_ns=elapsed_ns"));
    assert_eq!(named.unwrap().work(), WallTime(9));
}

#[test]
fn a_heading_gives_the_unit_of_sim_time_unless_a_setting_does() {
    for (setting, heading, lookahead) in [
        ("", "time_ms", "2"),
        ("", "Time (ns)", "2000000"),
        ("", "tSeconds", "0.002"),
        ("# tick_rate: 500\n", "t_ms", "1"),
    ] {
        let mut mapped = with_column(&format!("sim_time={heading}"));
        mapped.lookahead = "2ms".parse().ok();
        let trace = try_load(format!("{setting}node,{heading},work_ns\na,0,5\n"), &mapped).unwrap();
        assert_eq!(trace.header().scale.format(trace.header().lookahead.unwrap().0), lookahead, "{heading}");
    }
}

fn timed(times: [&str; 3]) -> String {
    format!("{TABLE_HEADER}2,b,{},5,1\n1,a,{},5,\n3,a,{},5,2\n", times[1], times[0], times[2])
}

#[test]
fn dates_are_seconds_since_the_earliest() {
    let clean = format!("# tick_rate: 1\n{}", timed(["0", "60", "150.5"]));
    for dates in [
        ["2031-03-04 08:00:00.000+01:00", "2031-03-04 08:01:00.000+01:00", "2031-03-04 08:02:30.500+01:00"],
        ["2031-03-30T01:59:30+01:00", "2031-03-30 03:00:30 +0200", "2031-03-30 01:02:00.5 UTC"],
        ["1969-12-31 23:59", "1970-01-01", "1970-01-01T00:01:30.5"],
    ] {
        assert_same(&clean, dates[0], timed(dates));
    }
}

#[test]
fn dates_whose_order_is_unknown_are_refused() {
    assert_refused(timed(["2031-03-04", "5", "6"]), ":3: \"2031-03-04\" is a date, but earlier times are numbers");
    assert_refused(timed(["2031-03-04", "2031-03-05", "6"]), ":4: some times are numbers");
    assert_refused(timed(["2031-03-04 08:00Z", "2031-03-04 09:00", "6"]), ":3: some dates have a time zone");
    assert_refused(timed(["0", "03/04/2031", "6"]), ":2: sim_time is \"03/04/2031\", which is not a number or a date");
}
