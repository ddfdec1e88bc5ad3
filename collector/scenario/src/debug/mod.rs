//! A GDB server for a whole network, in which each mote is a thread.
//!
//! `network` runs the motes in step and stops them all where the debugger says. `target` describes them to `gdbstub`,
//! which speaks GDB's remote protocol, and `link` hands that only whole packets. This file keeps the session: whatever a
//! client sends, and however it leaves, the run ends as it would have without one.

mod link;
mod network;
mod symbols;
mod target;

use std::io;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::time::{Duration, Instant};

use gdbstub::conn::Connection;
use gdbstub::stub::state_machine::GdbStubStateMachine as Stub;
use gdbstub::stub::{DisconnectReason, GdbStub};
use simval_engine::{Error, Outcome, Stepper};
use simval_mica2::{Fault, LOOKAHEAD, Mote, Output};

use self::link::{Link, Packet, Replies};
use self::network::Network;
use self::symbols::Inquiry;
use crate::Scenario;

/// How long a run stays stopped for a debugger that has lost its connection.
const RECONNECT_TIME: Duration = Duration::from_secs(10);
const PAUSE: Duration = Duration::from_millis(20);

/// A port on the loopback address, at which a run waits for GDB.
pub struct Debugger {
    listener: TcpListener,
    tell: Box<dyn Fn(&str) + Send + Sync>,
}

/// How a connection ended.
enum Ending {
    /// The debugger has detached, or has been told that the run is over.
    Done,
    Killed,
    Lost,
}

impl Debugger {
    /// Listens on `port`, or on any free one if that is 0. `tell` is given a sentence whenever the user should know
    /// what the run is waiting for.
    pub fn listen(port: u16, tell: impl Fn(&str) + Send + Sync + 'static) -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))?;
        listener.set_nonblocking(true)?;
        Ok(Self { listener, tell: Box::new(tell) })
    }

    /// Where it listens.
    pub fn address(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }

    /// Runs the motes to their end. There is no outcome if the debugger kills the run.
    pub(crate) fn run(&self, scenario: &Scenario, motes: &mut [Mote]) -> Option<Result<Outcome<Output>, Error<Fault>>> {
        let mut network = Network::new(scenario, Stepper::new(motes, scenario.links(), LOOKAHEAD));
        if let Ok(address) = self.address() {
            (self.tell)(&format!("waiting for a debugger on {address}; in avr-gdb, type `target remote {address}`"));
        }
        let mut link = self.wait(None);
        while !network.is_over() {
            let Some(connected) = link.take().or_else(|| self.accept()) else {
                network.run_a_while();
                continue;
            };
            let ending = serve(&connected, &mut network).unwrap_or(Ending::Lost);
            drop(connected);
            network.forget_debugger();
            match ending {
                Ending::Killed => return None,
                Ending::Lost if !network.is_over() => {
                    let seconds = RECONNECT_TIME.as_secs();
                    (self.tell)(&format!(
                        "the debugger's connection is lost; the run goes on unless one connects in {seconds} s"
                    ));
                    link = self.wait(Some(Instant::now() + RECONNECT_TIME));
                }
                Ending::Lost | Ending::Done => {}
            }
        }
        Some(network.outcome())
    }

    fn accept(&self) -> Option<Link> {
        Link::new(self.listener.accept().ok()?.0).ok()
    }

    fn wait(&self, deadline: Option<Instant>) -> Option<Link> {
        while deadline.is_none_or(|deadline| Instant::now() < deadline) {
            if let Some(link) = self.accept() {
                return Some(link);
            }
            std::thread::sleep(PAUSE);
        }
        None
    }
}

/// Serves one connection. `gdbstub` gives up at a packet that it cannot use, so that gets an error and a new stub.
fn serve(link: &Link, network: &mut Network<'_>) -> io::Result<Ending> {
    let mut inquiry = Inquiry::default();
    let mut stub = new_stub(link, network)?;
    loop {
        let next = match stub {
            Stub::Disconnected(stub) if stub.get_reason() == DisconnectReason::Kill => return Ok(Ending::Killed),
            Stub::Disconnected(_) => return Ok(Ending::Done),
            Stub::CtrlCInterrupt(stub) => {
                let reason = network.interrupted();
                stub.interrupt_handled(network, Some(reason)).ok()
            }
            Stub::Running(running) => match link.receive(false)? {
                Some(packet) => feed(running.into(), network, &packet),
                None => match network.run_a_while() {
                    Some(reason) => running.report_stop(network, reason).ok(),
                    None => Some(running.into()),
                },
            },
            Stub::Idle(_) => match link.receive(true)? {
                Some(packet) if packet.body().starts_with(b"qSymbol:") => {
                    link.reply(&inquiry.answer(packet.body(), network))?;
                    Some(stub)
                }
                Some(packet) => feed(stub, network, &packet),
                None => Some(stub),
            },
        };
        stub = match next {
            Some(stub) => stub,
            None => link.reply("E16").and_then(|()| new_stub(link, network))?,
        };
    }
}

type Session<'a, 'n> = Stub<'a, Network<'n>, Replies<'a>>;

fn new_stub<'a, 'n>(link: &'a Link, network: &mut Network<'n>) -> io::Result<Session<'a, 'n>> {
    GdbStub::new(Replies::new(link)).run_state_machine(network).map_err(|error| io::Error::other(error.to_string()))
}

fn feed<'a, 'n>(mut stub: Session<'a, 'n>, network: &mut Network<'n>, packet: &Packet) -> Option<Session<'a, 'n>> {
    for &byte in &packet.0 {
        stub = match stub {
            Stub::Idle(idle) => idle.incoming_data(network, byte).ok()?,
            Stub::Running(running) => running.incoming_data(network, byte).ok()?,
            other => other,
        };
    }
    // A packet that resumes the run is acknowledged now, and answered when that stops.
    match &mut stub {
        Stub::Running(running) => running.borrow_conn().flush().ok()?,
        Stub::Disconnected(ended) => _ = ended.borrow_conn().flush(),
        Stub::Idle(idle) => idle.borrow_conn().flush().ok()?,
        Stub::CtrlCInterrupt(_) => {}
    }
    Some(stub)
}
