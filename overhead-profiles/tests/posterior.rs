//! The statistical model, on times that are exactly linear in known costs.

use fastrand::Rng;
use simval_overhead_profiles::Overhead::{Barrier, Delivery, Jitter, Noise, RemoteByte, RemoteSend};
use simval_overhead_profiles::{Costs, Overhead, Posterior, Prior, Scaling, Tangent, Timed};

const WORK_NS: f64 = 1e9;

fn costs(given: &[(Overhead, f64)]) -> Costs {
    Costs::from_fn(|overhead| given.iter().find(|entry| entry.0 == overhead).map_or(0.0, |entry| entry.1))
}

/// A second of work on `cpus` CPUs, with so many `messages` and `rounds`.
fn tangent(cpus: f64, messages: f64, rounds: f64) -> Tangent {
    let (work_ns, each) = (WORK_NS / cpus, messages / cpus);
    let growing = [(Noise, rounds * (cpus - 1.0)), (Jitter, work_ns * cpus.log2() / 1e3)];
    let slopes = costs(&[[(RemoteSend, each), (Delivery, each), (Barrier, rounds)].as_slice(), &growing].concat());
    Tangent::new(work_ns, slopes, &Costs::default(), Scaling::default())
}

/// Three models on each count of `cpus`, whose times are multiplied by what `noise` gives.
fn runs(truth: &Costs, cpus: &[f64], mut noise: impl FnMut() -> f64) -> Vec<Timed> {
    let shapes = [(1e6, 1e2), (1e3, 3e4), (1e5, 3e3)];
    let tangents = cpus.iter().flat_map(|&cpus| shapes.map(|(messages, rounds)| tangent(cpus, messages, rounds)));
    let timed = |tangent: Tangent| Timed {
        tangent,
        work_factor: 1.0,
        measured_ns: tangent.time(truth, 1.0) * noise(),
        scatter: 0.0,
        trace: None,
    };
    tangents.map(timed).collect()
}

fn fit(runs: &[Timed]) -> Posterior {
    let prior = Prior::around(&Costs::default(), &[RemoteSend, Delivery, Barrier, RemoteByte, Noise, Jitter]);
    Posterior::of(runs, &prior, None)
}

fn is_near(found: f64, expected: f64, share: f64) -> bool {
    (found / expected - 1.0).abs() < share
}

#[test]
fn a_machine_thirty_times_slower_than_usual_is_recovered_and_its_unseen_costs_follow() {
    let found = fit(&runs(
        &costs(&[(RemoteSend, 10_000.0), (Delivery, 20_000.0), (Barrier, 15_000.0)]),
        &[2.0, 4.0, 8.0],
        || 1.0,
    ));
    assert!(is_near(found.costs[RemoteSend] + found.costs[Delivery], 30_000.0, 0.01), "{:?}", found.costs);
    assert!(is_near(found.costs[Barrier], 15_000.0, 0.02), "{:?}", found.costs);
    assert!((15.0..40.0).contains(&(found.costs[RemoteByte] / RemoteByte.usual_ns())), "{:?}", found.costs);
}

#[test]
fn draws_keep_a_known_sum_and_leave_its_parts_open() {
    let found = fit(&runs(&costs(&[(RemoteSend, 2000.0), (Delivery, 2000.0)]), &[2.0, 4.0, 8.0], || 1.0));
    let deviation = |of: fn(&Costs) -> f64| {
        (found.draws.iter().map(|draw| of(&draw.costs).powi(2)).sum::<f64>() / found.draws.len() as f64).sqrt()
    };
    assert!(deviation(|it| it[RemoteSend] + it[Delivery]) < 200.0 && deviation(|it| it[RemoteSend]) > 700.0);
}

#[test]
fn a_cost_that_grows_with_the_cpus_is_central_only_once_the_runs_show_it() {
    let (quiet, noisy) = (costs(&[(Delivery, 500.0), (Barrier, 500.0)]), costs(&[(Delivery, 500.0), (Noise, 200.0)]));
    let unseen = fit(&runs(&quiet, &[2.0, 4.0, 8.0], || 1.0));
    assert_eq!([unseen.costs[Noise], unseen.costs[Jitter]], [0.0; 2]);
    assert!(unseen.draws.iter().filter(|draw| draw.costs[Noise] + draw.costs[Jitter] > 0.0).count() > 10);
    let seen = fit(&runs(&noisy, &[4.0, 16.0, 64.0], || 1.0));
    assert!(is_near(seen.costs[Noise], 200.0, 0.1), "{:?}", seen.costs);
}

#[test]
fn a_run_that_crashed_is_an_outlier_and_moves_nothing() {
    let mut runs = runs(&costs(&[(Delivery, 3000.0), (Barrier, 8000.0)]), &[2.0, 8.0], || 1.0);
    runs[4].measured_ns /= 70.0;
    let found = fit(&runs);
    assert_eq!(found.outliers, [false, false, false, false, true, false]);
    assert!(is_near(found.costs[Barrier], 8000.0, 0.1), "{:?}", found.costs);
}

#[test]
fn the_error_is_that_of_the_runs() {
    let mut random = Rng::with_seed(1);
    // Twelve uniform numbers add up to a variance of 1.
    let noise = || (0.15 * ((0..12).map(|_| random.f64()).sum::<f64>() - 6.0)).exp();
    let found = fit(&runs(&costs(&[(Delivery, 3000.0)]), &Vec::from_iter((2..22).map(f64::from)), noise));
    assert!(is_near(found.error, 0.15, 0.25), "{}", found.error);
}
