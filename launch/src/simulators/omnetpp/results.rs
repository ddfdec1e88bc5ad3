//! The results among what an OMNeT++ model prints and writes, as lines that can be compared in any order.

use rustc_hash::FxHashMap;

/// Files that hold no results of their own: the index of a vector file, the event log, and snapshots.
const OTHER_FILES: [&str; 4] = [".vci", ".vci.temp", ".elog", ".sna"];

/// The starts of Cmdenv's lines that hold a wall-clock time, an event's number, or something of one rank's own.
const REMARKS: [&str; 13] = [
    "** Event #",
    "     Speed:",
    "     Messages:",
    "   Elapsed:",
    "Assigned runID=",
    "Initializing module ",
    "Initializing channel ",
    "undisposed object: ",
    "Fingerprint ",
    "<!> Fingerprint ",
    "cMPICommunications: ",
    "Redirecting output to file ",
    "Recording eventlog to file ",
];

pub(super) fn are_in(name: &str) -> bool {
    !OTHER_FILES.iter().any(|ending| name.ends_with(ending))
}

/// A result file may have any name, so it is told from other text by its start.
pub(super) fn of(text: &str) -> Vec<String> {
    let mut lines = text.lines();
    let is_result_file = lines.next().is_some_and(|line| line.starts_with("version "))
        && lines.next().is_some_and(|line| line.starts_with("run "));
    if is_result_file { recorded(text) } else { text.lines().filter_map(printed).map(str::to_owned).collect() }
}

fn printed(line: &str) -> Option<&str> {
    if REMARKS.iter().any(|start| line.starts_with(start)) {
        return None;
    }
    // Each rank counts its own events.
    Some(line.rsplit_once(", event #").filter(|_| line.starts_with("<!> ")).map_or(line, |(reason, _)| reason))
}

/// The values of a .sca or .vec file, each with the names of its module and its statistic. What describes the run is
/// left out, and so are the numbers of vectors and events, which differ from rank to rank.
fn recorded(text: &str) -> Vec<String> {
    let mut results = Vec::new();
    let mut statistic = "";
    // By a vector's number: its name, its columns, and how many values it has had.
    let mut vectors: FxHashMap<&str, (&str, &str, usize)> = FxHashMap::default();
    for line in text.lines() {
        let Some((keyword, rest)) = line.split_once([' ', '\t']) else { continue };
        match keyword {
            "scalar" | "par" => results.push(line.to_owned()),
            "statistic" => statistic = rest,
            "field" | "bin" => results.push(format!("statistic {statistic} {}", line.replace('\t', " "))),
            "vector" => {
                let Some((number, declared)) = rest.split_once(' ') else { continue };
                let has_columns = |(_, columns): &(&str, &str)| matches!(*columns, "ETV" | "TV");
                let (name, columns) = declared.rsplit_once(' ').filter(has_columns).unwrap_or((declared, "TV"));
                vectors.insert(number, (name, columns, 0));
            }
            number => {
                let Some((name, columns, count)) = vectors.get_mut(number) else { continue };
                let mut values = rest.split_whitespace().skip(usize::from(*columns == "ETV"));
                let [time, value] = [values.next(), values.next()].map(Option::unwrap_or_default);
                *count += 1;
                results.push(format!("vector {name} value {count} at {time} s: {value}"));
            }
        }
    }
    results
}

#[cfg(test)]
mod tests {
    use super::*;

    const HEAD: &str = "version 3\nrun A-0-20260101-10:00:00-77\nattr processid 77\nconfig network Net\n\n";

    #[test]
    fn each_field_of_a_statistic_keeps_its_name() {
        let file = format!(
            "{HEAD}par Net.a size 4\nscalar Net.a sent 7\nattr unit B\nstatistic Net.b \"queue length\"\n\
             field count 2\nbin\t-inf\t0\n"
        );
        let fields = ["field count 2", "bin -inf 0"].map(|field| format!("statistic Net.b \"queue length\" {field}"));
        assert_eq!(of(&file), ["par Net.a size 4", "scalar Net.a sent 7", &fields[0], &fields[1]]);
    }

    #[test]
    fn a_vector_is_known_by_its_name_and_not_by_the_numbers_of_one_rank() {
        let whole =
            format!("{HEAD}vector 4 Net.a delay ETV\nvector 5 Net.b idle ETV\n4\t120\t0.5\t3\n4\t121\t0.5\t9\n");
        let rank = format!("{HEAD}vector 0 Net.a delay TV\nattr unit s\n0\t0.5\t3\n0\t0.5\t9\n");
        let expected = ["vector Net.a delay value 1 at 0.5 s: 3", "vector Net.a delay value 2 at 0.5 s: 9"];
        assert_eq!(of(&whole), expected);
        assert_eq!(of(&rank), expected);
    }

    #[test]
    fn cmdenvs_progress_is_no_result_but_the_time_of_the_end_is() {
        let printed = "** Event #256   t=1   Elapsed: 0.1s\n     Speed:     ev/sec=5\nsink got 12\n\
                       <!> No more events, simulation completed -- at t=3s, event #900\n";
        assert_eq!(of(printed), ["sink got 12", "<!> No more events, simulation completed -- at t=3s"]);
    }
}
