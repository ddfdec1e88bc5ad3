//! Adds a MAC and an application from outside the crate, and measures pure ALOHA against its formula.
//!
//! `cargo run --release -p simval-packet --example aloha`

use simval_packet::{
    Address, Application, ApplicationContext, Backlog, Frame, Mac, MacContext, Models, NodeId, Packet, Payload, Result,
    in_seconds, seconds,
};

/// Transmits a packet at once, and never again.
#[derive(Clone)]
struct Aloha(Backlog);

impl Aloha {
    fn send_first(&self, cx: &mut MacContext<'_>) {
        if let Some((to, packet)) = self.0.first() {
            cx.transmit(Frame::data(to, packet.clone(), packet.bytes, cx.radio().airtime(packet.bytes)));
        }
    }
}

impl Mac for Aloha {
    fn send(&mut self, cx: &mut MacContext<'_>, to: Address, packet: Packet) {
        if self.0.push(cx, to, packet) {
            self.send_first(cx);
        }
    }

    fn sent(&mut self, cx: &mut MacContext<'_>, _: &Frame) {
        self.0.finish();
        self.send_first(cx);
    }

    fn receive(&mut self, cx: &mut MacContext<'_>, frame: &Frame) {
        if frame.is_for(cx.node()) {
            cx.deliver(frame);
        }
    }
}

const BYTES: u32 = 1000;

/// Sends to node 0 at random times.
#[derive(Clone)]
struct Poisson {
    mean_interval_s: f64,
}

impl Application for Poisson {
    fn start(&mut self, cx: &mut ApplicationContext<'_>) {
        if cx.node() != NodeId(0) {
            let interval_s = -(1.0 - cx.random().f64()).ln() * self.mean_interval_s;
            cx.set_timer_after(seconds(interval_s), 0);
        }
    }

    fn timer(&mut self, cx: &mut ApplicationContext<'_>, _: u32) {
        cx.send(NodeId(0), Payload::of_size(BYTES));
        self.start(cx);
    }
}

/// The share of frames that arrive when, on average, `load` frames begin in the time that one takes.
fn delivery_ratio(load: f64) -> Result<f64> {
    let mut models = Models::new();
    models.add_mac("aloha", |keys| Ok(Aloha(Backlog::read(keys)?)));
    models.add_application("poisson", |keys| {
        let frame_s = in_seconds(keys.radio().airtime(BYTES + Packet::HEADER_BYTES));
        let load = keys.number("load", 0.01..=10.0)?.unwrap_or(0.5);
        Ok(Poisson { mean_interval_s: frame_s * (keys.nodes() - 1) as f64 / load })
    });
    let scenario = models.parse(&format!(
        "node_count = 100
        seconds = 40
        mac = 'aloha'
        routing = 'direct'
        application = {{ model = 'poisson', load = {load} }}"
    ))?;
    Ok(scenario.run()?.delivery_ratio.unwrap_or(0.0))
}

fn main() -> Result<()> {
    println!("load  delivered  exp(-2 load)");
    for load in [0.1, 0.25, 0.5, 1.0, 2.0] {
        println!("{load:4}  {:9.3}  {:12.3}", delivery_ratio(load)?, f64::exp(-2.0 * load));
    }
    Ok(())
}

#[test]
fn pure_aloha_delivers_what_abramson_derived() {
    let ratio = delivery_ratio(0.5).unwrap();
    assert!((ratio - f64::exp(-1.0)).abs() < 0.025, "{ratio}");
}
