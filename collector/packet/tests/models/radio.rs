use crate::{assert_near, run};

/// The share of 4,000 broadcasts of 100 bytes that node 1 receives from node 0, with a range of 100 m.
fn share_received(distance_m: f64, models: &str) -> f64 {
    let results = run(&format!(
        "node_count = 2 \n seconds = 40 \n range_m = 100 \n layout.positions = [[0, 0], [{distance_m}, 0]]
        application = {{ model = 'cbr', bytes = 36, interval_s = 0.01, flows = [{{ from = 0, to = 'neighbours' }}] }}
        {models}"
    ));
    results.delivered as f64 / results.transmissions as f64
}

#[test]
fn a_frame_reaches_exactly_the_range_under_each_propagation() {
    for propagation in ["disc", "free-space", "two-ray"] {
        let models = format!("propagation = '{propagation}' \n sense_range_m = 200");
        assert_near(share_received(100.0, &models), 1.0, 0.001);
        assert_eq!(share_received(100.01, &models), 0.0);
    }
}

/// 15 dBm less Friis's loss at 2.4 GHz is -81 dBm at 627.2 m.
#[test]
fn without_a_range_the_power_and_sensitivity_give_it() {
    let delivered = |metres| {
        run(&format!("node_count = 2 \n seconds = 9 \n propagation = 'free-space' \n layout.grid.spacing_m = {metres}"))
            .delivered
    };
    assert!(delivered(627) > 0);
    assert_eq!(delivered(628), 0);
}

/// The power is exponential with the mean (range / distance)², so it is enough with the chance exp(-(distance / range)²).
#[test]
fn rayleigh_fading_loses_frames_as_the_outage_formula_says() {
    for distance_m in [50.0_f64, 100.0, 150.0] {
        let share = share_received(distance_m, "propagation = 'free-space' \n fading = 'rayleigh'");
        assert_near(share, (-(distance_m / 100.0).powi(2)).exp(), 0.025);
    }
}

/// At 8 dB, DBPSK has a bit error rate of 9.09e-4, and all of 800 bits are right with the chance 0.483.
#[test]
fn bit_errors_lose_frames_as_the_modulation_says() {
    assert_near(share_received(100.0, "reception = 'bit-errors' \n radio.edge_snr_db = 8"), 0.483, 0.025);
    let fsk = "reception = { model = 'bit-errors', modulation = 'fsk' } \n radio.edge_snr_db = 11.0103";
    assert_near(share_received(100.0, fsk), 0.483, 0.025);
}

/// Each of two hidden senders is 12 dB below the wanted one, so together they are 9 dB below: under the threshold.
#[test]
fn interferers_that_are_harmless_alone_add_up() {
    let delivered = |interference| {
        run(&format!(
            "node_count = 4 \n seconds = 2 \n range_m = 60 \n sense_range_m = 201 \n radio.edge_snr_db = 60
            layout.positions = [[0, 0], [0, 50], [200, 0], [-200, 0]]
            propagation = 'free-space' \n interference = '{interference}'
            [application]
            model = 'cbr' \n start_s = 1 \n stagger_s = 0
            flows = [{{ from = 1, to = 'neighbours' }}, {{ from = 2, to = 'neighbours' }}, {{ from = 3, to = 'neighbours' }}]"
        ))
        .delivered
    };
    assert_eq!((delivered("independent"), delivered("additive")), (1, 0));
}

/// A frame of 100 bytes at 1 Mbit/s lasts 992 µs. Its sender turns around for 5 more, and its receiver misses 14.
#[test]
fn energy_is_each_states_time_by_its_power() {
    let results = run("node_count = 2 \n seconds = 10 \n radio = { transmit_w = 3, receive_w = 2, idle_w = 1 }
        application = { model = 'cbr', bytes = 36, start_s = 0.5, stagger_s = 0, flows = [{ to = 'neighbours' }] }");
    assert_near(results.transmit_j, 10.0 * 997e-6 * 3.0, 1e-9);
    assert_near(results.receive_j, 10.0 * 978e-6 * 2.0, 1e-9);
    assert_near(results.idle_j, 20.0 - 10.0 * (997e-6 + 978e-6), 1e-9);
    assert_near(results.mean_delay_s.unwrap(), 997e-6, 1e-12);
    assert_eq!((results.throughput_bps, results.delivery_ratio), (36.0 * 8.0, Some(1.0)));
}
