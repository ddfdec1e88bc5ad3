//! Faults, broken promises and settings that make no sense.

use simval_engine::{Control, Error, Network, Node, Placement, Protocol, Settings};
use simval_trace::{Exploits, Links, NodeId, SimSpan, SimTime};

use crate::agreement::random_settings;
use crate::gossip::Gossip;
use crate::oracle;

const LOOKAHEAD: SimSpan = SimSpan(40);

/// An optimistic node that runs ahead hears nothing, and so crashes on wrong paths too.
#[test]
fn a_run_fails_for_the_earliest_fault_that_really_happens() {
    let mut failed = 0;
    for seed in 0..40 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let links = Links::all(4);
        let fresh = || {
            let mut nodes = Gossip::network(4, seed, LOOKAHEAD, SimTime(3000));
            nodes.iter_mut().for_each(|node| node.patience = SimSpan(200 + 20 * seed));
            nodes
        };
        let mut nodes = fresh();
        let ends = oracle::simulate(&mut nodes, &links, LOOKAHEAD);
        let faulty = NodeId::all(4).filter(|id| nodes[id.index()].fault().is_some());
        let expected = faulty.map(|id| (ends[id.index()].1.at, id)).min();
        failed += u64::from(expected.is_some());
        for &protocol in Protocol::ALL {
            let found = match Network::new(&mut fresh(), &links, LOOKAHEAD).run(&random_settings(random, protocol, 4)) {
                Err(Error::Fault { at, node, .. }) => Some((at, node)),
                other => other.map(|_| None).unwrap(),
            };
            assert_eq!(found, expected, "seed {seed}, {protocol}");
        }
    }
    assert!((5..35).contains(&failed), "both ends must be tried, and {failed} of 40 runs fail");
}

#[test]
fn a_broken_promise_is_an_error_and_not_a_wrong_result() {
    let mut nodes = Gossip::network(3, 1, LOOKAHEAD, SimTime(20_000));
    nodes[1].keeps_promises = false;
    let mut settings = Settings::new(Protocol::Conservative, 2);
    settings.exploits = Exploits::all();
    let error = Network::new(&mut nodes, &Links::all(3), LOOKAHEAD).run(&settings).unwrap_err();
    assert!(matches!(error, Error::BrokenPromise { node: NodeId(1), .. }), "{error}");
}

#[test]
fn a_cancelled_run_ends() {
    for &protocol in Protocol::ALL {
        let control = Control::default();
        let mut nodes = Gossip::network(3, 1, LOOKAHEAD, SimTime::NEVER);
        let links = Links::all(3);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                while control.simulated() == SimSpan::ZERO {
                    std::thread::yield_now();
                }
                control.cancel();
            });
            let network = Network::new(&mut nodes, &links, LOOKAHEAD).controlled_by(&control);
            assert!(network.run(&Settings::new(protocol, 1)).unwrap().effort.counts.events > 0);
        });
    }
}

#[test]
fn settings_that_do_not_fit_are_refused() {
    let run = |settings: &Settings| {
        Network::new(&mut Gossip::network(3, 1, LOOKAHEAD, SimTime(100)), &Links::all(3), LOOKAHEAD).run(settings)
    };
    assert!(matches!(run(&Settings::new(Protocol::Conservative, 0)), Err(Error::Workers(0))));
    assert_eq!(run(&Settings::new(Protocol::Conservative, 1000)).unwrap().effort.paces_ns.len(), 3);
    for given in [vec![0, 1], vec![0, 1, 2]] {
        let mut settings = Settings::new(Protocol::Conservative, 2);
        settings.placement = Placement::Given(given);
        assert!(matches!(run(&settings), Err(Error::Placement { .. })));
    }
}
