//! Runs across a cluster, with threads as its ranks.

use std::thread;
use std::time::Duration;

use simval_engine::{Cluster, Control, Error, Network, Protocol, Settings};
use simval_trace::{Links, NodeId, SimSpan, SimTime};

use crate::agreement::{random_links, random_settings};
use crate::gossip::Gossip;
use crate::oracle;

const LOOKAHEAD: SimSpan = SimSpan(40);

/// The runs follow each other on one cluster, so a message left over from one would spoil the next.
#[test]
fn ranks_give_the_output_of_a_sequential_simulation() {
    for seed in 0..20 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let (ranks, count) = (random.usize(2..=3), random.usize(1..=7));
        let links = random_links(random, count);
        let fresh = || Gossip::network(count, seed, LOOKAHEAD, SimTime(1500));
        let expected: Vec<_> =
            oracle::simulate(&mut fresh(), &links, LOOKAHEAD).into_iter().map(|(log, _)| log).collect();
        let alone = Network::new(&mut fresh(), &links, LOOKAHEAD).run(&Settings::new(Protocol::Windowed, 1)).unwrap();
        let all: Vec<_> = Protocol::ALL.iter().map(|&protocol| random_settings(random, protocol, count)).collect();
        Cluster::of_threads(ranks, |cluster| {
            for settings in &all {
                let outcome = Network::new(&mut fresh(), &links, LOOKAHEAD).across(cluster).run(settings).unwrap();
                assert_eq!(outcome.digest, alone.digest, "seed {seed}: {settings:?}");
                assert!(!cluster.is_leader() || outcome.outputs == expected, "seed {seed}: {settings:?}");
            }
        });
    }
}

/// The other nodes would never stop by themselves.
#[test]
fn a_fault_on_one_rank_ends_all_with_its_error() {
    for &protocol in Protocol::ALL {
        let errors = Cluster::of_threads(2, |cluster| {
            let mut nodes = Gossip::network(4, 1, LOOKAHEAD, SimTime::NEVER);
            nodes[3].patience = SimSpan::ZERO;
            Network::new(&mut nodes, &Links::all(4), LOOKAHEAD).across(cluster).run(&Settings::new(protocol, 2))
        });
        assert!(errors.iter().all(|error| matches!(error, Err(Error::Fault { node: NodeId(3), .. }))), "{protocol}");
    }
}

/// Runs four nodes on two ranks, of which the first is cancelled, at once or after `delay`. Its nodes stop by themselves
/// at `first_end`, and the other's never do.
fn assert_cancelling_ends_all(links: &Links, first_end: SimTime, delay: Option<Duration>) {
    for &protocol in Protocol::ALL {
        Cluster::of_threads(2, |cluster| {
            let control = Control::default();
            let mut nodes = Gossip::network(4, 1, LOOKAHEAD, SimTime::NEVER);
            nodes[..2].swap_with_slice(&mut Gossip::network(4, 1, LOOKAHEAD, first_end)[..2]);
            let outcome = thread::scope(|scope| {
                match delay {
                    _ if !cluster.is_leader() => {}
                    None => control.cancel(),
                    Some(delay) => {
                        let control = &control;
                        scope.spawn(move || {
                            thread::sleep(delay);
                            control.cancel();
                        });
                    }
                }
                let network = Network::new(&mut nodes, links, LOOKAHEAD).across(cluster).controlled_by(&control);
                network.run(&Settings::new(protocol, 2)).unwrap()
            });
            assert!(control.is_cancelled() && outcome.effort.counts.events >= 8, "{protocol}");
        });
    }
}

#[test]
fn cancelling_one_rank_ends_all() {
    assert_cancelling_ends_all(&Links::all(4), SimTime::NEVER, None);
}

#[test]
fn cancelling_one_rank_ends_those_that_never_wait_for_it() {
    assert_cancelling_ends_all(&Links::from_pairs(4, []), SimTime::NEVER, None);
}

#[test]
fn cancelling_a_rank_whose_nodes_have_stopped_ends_the_rest() {
    assert_cancelling_ends_all(&Links::from_pairs(4, []), SimTime(100), Some(Duration::from_millis(50)));
}

#[test]
fn ranks_that_were_given_different_networks_say_so() {
    let errors = Cluster::of_threads(2, |cluster| {
        let count = 3 + cluster.rank();
        let mut nodes = Gossip::network(count, 1, LOOKAHEAD, SimTime(100));
        Network::new(&mut nodes, &Links::all(count), LOOKAHEAD)
            .across(cluster)
            .run(&Settings::new(Protocol::Windowed, 2))
    });
    assert!(errors.iter().all(|error| matches!(error, Err(Error::Dissent(1)))));
}
