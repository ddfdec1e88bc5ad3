//! An application as ordinary code: a client times round trips to a server four hops away.
//!
//! `cargo run --release -p simval-packet --example echo`

use simval_packet::{Host, Models, NodeId, Program, Result, in_seconds, seconds};

const PORT: u16 = 7;
const CLIENT: NodeId = NodeId(0);
const SERVER: NodeId = NodeId(4);

const SCENARIO: &str = "
    node_count = 5
    seconds = 10
    range_m = 250
    layout.grid = { columns = 5, spacing_m = 200 }
    routing = 'aodv'
    application = 'echo'
";

async fn echo(host: Host) {
    let socket = host.bind(PORT);
    while host.node() == SERVER {
        let (from, message) = socket.receive().await;
        socket.send_to(from, message.data()).await;
    }
    for number in (1..=5).filter(|_| host.node() == CLIENT) {
        let start = host.now();
        socket.send_to(SERVER, format!("ping {number}")).await;
        match host.timeout(seconds(2.0), socket.receive()).await {
            Some((_, answer)) => {
                let milliseconds = 1e3 * in_seconds(host.now() - start);
                println!("{}: {milliseconds:.1} ms", String::from_utf8_lossy(answer.data()));
            }
            None => println!("ping {number}: lost"),
        }
        host.sleep(seconds(1.0)).await;
    }
}

fn main() -> Result<()> {
    let mut models = Models::new();
    models.add_application("echo", |_| Ok(Program::new(echo)));
    let results = models.parse(SCENARIO)?.run()?;
    println!("{} of {} messages arrived, in {} frames", results.delivered, results.sent, results.transmissions);
    Ok(())
}
