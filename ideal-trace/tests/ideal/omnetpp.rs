//! What an OMNeT++ event log says besides its events, and logs that hold only a part of a run.

use simval_ideal_trace::IdealTrace;
use simval_trace::{NodeId, WarningKind};

use crate::support::*;

const MODULES: &str = "MC id 1 c cModule t Net n Net cm 1\nMC id 2 c Host t Host pid 1 n a\nMC id 3 c Host t Host pid 1 n b\n\
                       MC id 4 c Mac t Mac pid 2 n mac\n";

/// `a` at 1 causes `b` at 2. `during` stands in the first event.
fn log(during: &str) -> String {
    format!(
        "SB ov 1537 ev 2 rid x\n\nE # 0 t 0 m 1 ce -1 msg -1\n{MODULES}CMB sm 2 tm 3 m initialize(0)\nCME\n\n\
         E # 1 t 1 m 2 ce 0 msg 0\n{during}\n\nE # 2 t 2 m 3 ce 1 msg 7\nCMB sm 1 tm 2 m finish\n"
    )
}

fn doubts(trace: &IdealTrace) -> Vec<WarningKind> {
    warnings(trace).into_iter().filter(|&kind| kind != WarningKind::AssumedCost).collect()
}

#[test]
fn nodes_that_call_each_other_or_send_directly_cannot_be_parted() {
    for call in
        ["CMB sm 4 tm 3 m getPosition\nCME", "MB sm 3 tm 2 m \"\"\nME", "BS id 7 c P n p\nSD sm 2 dm 3 dg 0 pd 1"]
    {
        let trace = load(log(call));
        assert_eq!(trace.header().together, [[NodeId(0), NodeId(1)]], "{call}");
        assert_eq!(doubts(&trace), [WarningKind::DirectCalls]);
    }
    for harmless in ["CMB sm 2 tm 4 m send\nCME", "CMB sm 2 tm 99 m ofAChannel\nCME"] {
        let trace = load(log(harmless));
        assert!(trace.header().together.is_empty() && doubts(&trace).is_empty(), "{harmless}");
    }
}

#[test]
fn a_link_has_the_delay_of_its_channels_and_an_event_the_class_and_size_of_its_message() {
    let send = "BS id 7 tid 7 c inet::Packet n \"c d\" l 12001\nSH sm 4 sg 0\nSH sm 2 sg 0 pd 0.0001 td 0.99\nSH sm 3 sg 1 pd 2e-5";
    let table = as_table(load(log(send)));
    let (header, link) = (table.header(), table.header().link_lookaheads[0]);
    assert_eq!((header.name(link.from), header.name(link.to)), ("Net.a", "Net.b"));
    assert_eq!(header.scale.format(link.lookahead.0), "0.00012");
    assert_eq!((table.kinds(), table.kind_of(1), table.bytes_of(1)), (&["inet::Packet".to_owned()][..], Some(0), 1501));
}

#[test]
fn stray_bytes_in_a_log_line_do_not_matter() {
    let text = log("- key: @").replace("n Net", "n Nét");
    let bytes: Vec<_> =
        text.bytes().flat_map(|byte| if byte == b'@' { vec![0xe9, 0xff, 0, 0x81] } else { vec![byte] }).collect();
    assert_eq!(events(&as_table(load(bytes))), "Nét.a@1 Nét.b@2<0");
}

#[test]
fn an_entry_that_was_garbled_in_a_copy_is_not_skipped_in_silence() {
    for garbled in ["CMB\u{a0}sm 4 tm 3 m getPosition", "\x1b[32mCMB sm 4 tm 3 m getPosition", "CMB\tsm 4 tm 3"] {
        let trace = load(log(garbled));
        assert_eq!(doubts(&trace), [WarningKind::DoubtfulComment], "{garbled}");
    }
    assert_eq!(doubts(&load(log("-\u{a0}\x1b[32mprinted"))), []);
}

#[test]
fn keyframes_and_snapshots_are_no_events_and_may_name_modules_late() {
    let found = MODULES.replace("MC", "MF");
    let trace = load(format!(
        "KF p -1 c \"\" s \"\"\nE # 501 t 7 m 4 ce 499 msg 1\n\nI f 9 i -1 s -1 # 501 t 7\nRA # 501 b 1 e 1\n\n\
         S f 99 # 501 t 7\n{found}EF id 2 c Frame n f l 8\n\nE # 502 t 8 m 3 ce 501 msg 2\n"
    ));
    assert_eq!(doubts(&trace), [WarningKind::MissingCauses]);
    let table = as_table(trace);
    assert_eq!((events(&table), table.bytes_of(1)), ("Net.a@7 Net.b@8<0".to_owned(), 1));
}

#[test]
fn a_log_that_leaves_out_events_or_modules_says_so() {
    let events = "E # 1 t 1 m 2 ce 0 msg 0\nE # 2 t 2 m 3 ce 1 msg 0\n";
    for (text, said) in [
        (format!("{MODULES}{events}E # 90 t 9 m 2 ce 2 msg 0\n"), "only 3 of the 90 events"),
        (events.to_owned(), "does not name 2 of its modules"),
    ] {
        let trace = load(text);
        assert_eq!(doubts(&trace), [WarningKind::Filtered]);
        assert!(trace.header().warnings[0].message.contains(said));
    }
}
