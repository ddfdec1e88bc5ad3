use simval_packet::Activity;

use crate::{assert_near, logged, run};

/// Bianchi's saturation throughput (IEEE JSAC 18(3), 2000) in bits a second, for 1,000-byte payloads on 802.11b.
fn bianchi(stations: i32, uses_rts: bool) -> f64 {
    let (window, stages) = (32.0, 5);
    let attempt = |p: f64| 2.0 / (1.0 + window + p * window * (0..stages).map(|i| (2.0 * p).powi(i)).sum::<f64>());
    let (mut low, mut high) = (0.0, 1.0);
    for _ in 0..60 {
        let p = f64::midpoint(low, high);
        *(if 1.0 - (1.0 - attempt(p)).powi(stations - 1) > p { &mut low } else { &mut high }) = p;
    }
    let tau = attempt(low);
    let idle = (1.0 - tau).powi(stations);
    let success = f64::from(stations) * tau * (1.0 - tau).powi(stations - 1);

    // In microseconds. After a collision the standard has everyone wait an EIFS.
    let (slot, sifs, difs, eifs) = (20.0, 10.0, 50.0, 364.0);
    let (rts, cts, ack, data) = (352.0, 304.0, 304.0, 192.0 + (1000.0 + 28.0 + 36.0) * 4.0);
    let (handshake, collision) = if uses_rts { (rts + sifs + cts + sifs, rts + eifs) } else { (0.0, data + eifs) };
    let mean_slot = idle * slot + success * (handshake + data + sifs + ack + difs) + (1.0 - idle - success) * collision;
    success * 8000.0 / mean_slot * 1e6
}

#[test]
fn saturation_throughput_is_within_five_percent_of_bianchi() {
    for (stations, uses_rts) in [1, 5, 20, 50].into_iter().flat_map(|stations| [(stations, false), (stations, true)]) {
        let results = run(&format!(
            "node_count = {} \n seconds = 10 \n routing = 'direct'
            mac = {{ model = 'dcf', rts_threshold_bytes = {} }}
            application = {{ model = 'sensing', bytes = 1000, interval_s = {} }}",
            stations + 1,
            if uses_rts { 0 } else { 3000 },
            f64::from(stations) * 0.001,
        ));
        let error = results.throughput_bps / bianchi(stations, uses_rts) - 1.0;
        println!("{stations} stations, RTS {uses_rts}: {:.0} bit/s, {:+.1}%", results.throughput_bps, 100.0 * error);
        assert!(error.abs() < 0.05, "{stations} stations, RTS {uses_rts}: {error}");
    }
}

#[test]
fn rts_and_cts_protect_against_a_hidden_sender() {
    let throughput = |threshold| {
        run(&format!(
            "node_count = 3 \n seconds = 5 \n range_m = 100 \n routing = 'direct'
            layout.positions = [[0, 0], [-90, 0], [90, 0]]
            mac = {{ model = 'dcf', rts_threshold_bytes = {threshold} }}
            application = {{ model = 'sensing', bytes = 1000, interval_s = 0.002 }}"
        ))
        .throughput_bps
    };
    assert!(throughput(0) > 0.9 * bianchi(2, true));
    assert!(throughput(3000) < 0.6 * bianchi(2, false));
}

/// An exchange is a mean backoff of two slots, a request, its answer and the packet. A slot is 5 + 192 + 80 µs.
#[test]
fn maca_takes_the_time_of_its_exchange_and_keeps_a_hidden_sender_quiet() {
    let saturated = |nodes| {
        run(&format!(
            "node_count = {nodes} \n seconds = 10 \n range_m = 100 \n routing = 'direct' \n mac = 'maca'
            layout.grid = {{ columns = 3, spacing_m = 90 }}
            application = {{ model = 'sensing', sink = 1, bytes = 1000, interval_s = 0.002 }}"
        ))
        .throughput_bps
    };
    let alone_bps = 8000.0 / (4.0 * 277e-6 + 197e-6 + 1048.0 * 4e-6);
    assert_near(saturated(2), alone_bps, 0.01 * alone_bps);
    assert!(saturated(3) > 0.7 * alone_bps);
}

#[test]
fn an_unanswered_packet_is_tried_as_often_as_each_mac_allows() {
    for (mac, tries) in [("dcf", 7), ("b-mac", 4), ("maca", 8), ("ideal", 1)] {
        let results = run(&format!(
            "node_count = 2 \n seconds = 9 \n range_m = 1 \n mac = '{mac}' \n routing = 'direct'
            application = {{ model = 'cbr', stop_s = 1 }}"
        ));
        assert_eq!((results.transmissions, results.counts["dropped_link_failure"]), (tries, 1), "{mac}");
    }
}

#[test]
fn a_lost_acknowledgement_never_delivers_a_packet_twice() {
    for mac in ["dcf", "b-mac"] {
        let log = logged(&format!(
            "node_count = 2 \n seconds = 300 \n range_m = 100 \n layout.grid.spacing_m = 60 \n mac = '{mac}'
            propagation = 'free-space' \n fading = 'rayleigh' \n routing = 'direct'
            application = {{ model = 'cbr', bytes = 20 }}"
        ));
        let messages = log.iter().filter(|note| matches!(note.activity, Activity::Send | Activity::Deliver));
        let messages: Vec<_> = messages.map(|note| note.activity).collect();
        assert!(messages.len() > 550 && !messages.windows(2).any(|pair| pair == [Activity::Deliver; 2]), "{mac}");
    }
}

#[test]
fn the_ideal_mac_loses_nothing_however_frames_overlap() {
    let results = run("node_count = 30 \n seconds = 1.005 \n mac = 'ideal' \n routing = 'direct'
        application = { model = 'cbr', random_flows = 60, stagger_s = 0, interval_s = 0.1, stop_s = 1 }");
    assert_eq!((results.sent, results.delivered), (600, 600));
}

/// A listener is awake for 350 µs in each 100 ms, and for half a preamble on average before each packet.
#[test]
fn low_power_listening_sleeps_as_b_macs_model_says_and_still_delivers() {
    let results = run("node_count = 2 \n seconds = 2000 \n routing = 'direct'
        mac = { model = 'b-mac', check_interval_s = 0.1 }
        radio = { transmit_w = 1, receive_w = 1, idle_w = 1, sleep_w = 0 }
        application = { model = 'cbr', bytes = 1, interval_s = 10.037, flows = [{ to = 'neighbours' }] }");
    let (packets, frame_s, backoff_s) = (results.sent as f64, 46.0 * 8.0 / 19_200.0, 16.5 * 8.0 / 19_200.0);
    assert_eq!(results.delivery_ratio, Some(1.0));
    assert_near(results.transmit_j, packets * (250e-6 + 0.1 + frame_s), 1e-3);
    assert_near(results.receive_j, packets * (0.05 + frame_s), 0.3);
    assert_near(results.idle_j, 2.0 * 20_000.0 * 350e-6 + packets * backoff_s, 0.4);
}
