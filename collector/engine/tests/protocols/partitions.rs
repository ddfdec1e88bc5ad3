//! What partitions send each other besides their events.

use simval_engine::{Cluster, Control, Envelope, Partition, PartitionProtocol, Partitions};
use simval_trace::{SimSpan, SimTime};

/// Events that send nothing, the earliest last.
struct Alarms(Vec<u64>);

impl Partition for Alarms {
    type Message = ();

    fn next_time(&mut self) -> SimTime {
        self.0.last().map_or(SimTime::NEVER, |&time| SimTime(time))
    }

    fn run_before(&mut self, end: SimTime, _: &mut Vec<Envelope<()>>) {
        self.0.retain(|&time| time >= end.0);
    }

    fn accept(&mut self, (): ()) {}
}

#[test]
fn null_messages_do_not_multiply() {
    const LOOKAHEADS: u64 = 1000;
    let three_in_each_tenth =
        |offset: u64| (0..10).rev().flat_map(move |tenth| [60, 40, 20].map(|at| tenth * 10_000 + at + offset));
    let mut partitions = [0, 5003].map(|offset| Alarms(three_in_each_tenth(offset).collect()));
    let control = Control::default();
    let run = Partitions::new(&mut partitions, SimSpan(100), &control);
    let syncs = run.run(PartitionProtocol::Conservative, SimTime(100 * LOOKAHEADS)).unwrap().counts.syncs;
    assert!(partitions.iter().all(|alarms| alarms.0.is_empty()));
    // Each worker speaks at every lookahead, and at most once more for each of its 30 events.
    assert!((2 * LOOKAHEADS..=2 * (LOOKAHEADS + 30)).contains(&syncs), "{syncs}");
}

/// The word that a run is cancelled races with the sender's last clock, after which nobody waits for it.
#[test]
fn cancelling_one_rank_ends_all() {
    for protocol in [PartitionProtocol::Conservative, PartitionProtocol::Windowed].repeat(200) {
        let cancelled = Cluster::of_threads(2, |cluster| {
            let (control, mut partitions) = (Control::default(), [Alarms(vec![1 << 59, 1])]);
            if cluster.is_leader() {
                control.cancel();
            }
            let run = Partitions::new(&mut partitions, SimSpan(100), &control).across(cluster);
            run.run(protocol, SimTime(1 << 60)).unwrap();
            control.is_cancelled()
        });
        assert_eq!(cancelled, [true; 2], "{protocol:?}");
    }
}
