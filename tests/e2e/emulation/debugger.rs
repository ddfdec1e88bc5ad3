//! `run --gdb`. Each test starts its own server on a free port of the loopback address, and connects only to that.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::process::{Child, ChildStderr, Command, Stdio};
use std::time::Duration;

use serde_json::Value;

use super::{compile, hex};
use crate::support::Scratch;

/// Three motes that talk, one of which restarts.
const NETWORK: &str = "seconds = 0.6\nperiod_ms = 50\nevents = [{ seconds = 0.3, node = 1, action = 'restart' }]
    nodes = [{ firmware = 'source' }, { firmware = 'forwarder' }, { firmware = 'sink' }]";

struct Server {
    child: Child,
    messages: BufReader<ChildStderr>,
    address: SocketAddr,
}

impl Server {
    fn start(scratch: &Scratch, options: &str) -> Self {
        let mut command = scratch.command(&format!("run s.toml --gdb 0 --format json {options}"));
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut messages = BufReader::new(child.stderr.take().unwrap());
        let address = (&mut messages).lines().find_map(|line| {
            Some(line.unwrap().split_once("debugger on ")?.1.split_once(';')?.0.parse::<SocketAddr>().unwrap())
        });
        let server = Self { child, messages, address: address.unwrap() };
        assert!(server.address.ip().is_loopback());
        server
    }

    fn connect(&self) -> Client {
        let stream = TcpStream::connect(self.address).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
        Client(BufReader::new(stream))
    }

    /// Its results if it has any, and the rest of its messages.
    fn finish(mut self) -> (Option<Value>, String) {
        let (results, mut messages) = (serde_json::from_reader(self.child.stdout.take().unwrap()).ok(), String::new());
        self.messages.read_to_string(&mut messages).unwrap();
        assert_eq!(self.child.wait().unwrap().success(), results.is_some(), "{messages}");
        (results, messages)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

struct Client(BufReader<TcpStream>);

impl Client {
    fn send(&mut self, bytes: &[u8]) {
        self.0.get_mut().write_all(bytes).unwrap();
    }

    fn tell(&mut self, body: &str) {
        self.send(format!("${body}#{:02x}", body.bytes().fold(0, u8::wrapping_add)).as_bytes());
    }

    fn reply(&mut self) -> String {
        let mut body = Vec::new();
        self.0.skip_until(b'$').and_then(|_| self.0.read_until(b'#', &mut body)).unwrap();
        self.0.read_exact(&mut [0; 2]).unwrap();
        String::from_utf8_lossy(&body[..body.len() - 1]).into_owned()
    }

    fn ask(&mut self, body: &str) -> String {
        self.tell(body);
        self.reply()
    }

    fn program_counter(&mut self) -> u32 {
        u32::from_str_radix(&self.ask("g")[70..], 16).unwrap().swap_bytes()
    }
}

#[test]
fn a_network_that_is_stopped_and_stepped_at_random_ends_as_if_undisturbed() {
    let (scratch, mut random) = (Scratch::new(), fastrand::Rng::with_seed(1));
    let undisturbed = scratch.write("s.toml", NETWORK).json("run s.toml --log plain.csv");
    let server = Server::start(&scratch, "--log debugged.csv");
    let mut client = server.connect();
    assert_eq!(client.ask("qfThreadInfo"), "m01,02,03");
    // The vector of the SPI's interrupt, which each radio byte raises.
    assert_eq!(client.ask("Z0,44,2"), "OK");
    let mut stops = [0; 3];
    for _ in 0..600 {
        let reply = client.ask(&match random.u8(..4) {
            0 => format!("vCont;s:{}", random.u8(1..=3)),
            1 => format!("vCont;s:{};c", random.u8(1..=3)),
            _ => "vCont;c".to_owned(),
        });
        if reply.contains("swbreak") {
            assert_eq!(client.program_counter(), 0x44);
            stops[usize::from(reply.as_bytes()[11] - b'1')] += 1;
        }
        // Reading the I/O registers must not clear a flag.
        assert_eq!(client.ask("m800020,e0").len(), 2 * 0xe0);
    }
    assert!(stops.iter().all(|&count| count > 20), "{stops:?}");
    assert_eq!([client.ask("z0,44,2"), client.ask("vCont;c")], ["OK", "W00"]);
    assert_eq!(server.finish().0.unwrap()["digest"], undisturbed["digest"]);
    assert_eq!(scratch.read("debugged.csv"), scratch.read("plain.csv"));
}

#[test]
fn malformed_packets_and_dropped_connections_do_no_harm() {
    let (scratch, mut random) = (Scratch::new(), fastrand::Rng::with_seed(2));
    let undisturbed = scratch.write("s.toml", NETWORK).json("run s.toml");
    let server = Server::start(&scratch, "");
    let mut client = server.connect();
    client.send(b"noise-$g#00$m0,");
    client.send(&[b'1'; 9000]);
    for body in ["m", "mzz,1", "mffffffff,ffffffff", "G00", "M801100,1:00", "Z9", "vCont;x", "Z0,ffffffffff,2"] {
        let reply = client.ask(body);
        assert!(reply.is_empty() || reply.starts_with('E'), "{body}: {reply}");
    }
    // A read past the end of a memory gives no more than that holds.
    assert!(client.ask("m810000,ffffffff").len() < 2 * 4096 + 4);
    for _ in 0..300 {
        let rest =
            String::from_iter((0..random.usize(..12)).map(|_| char::from(random.choice(*b"0189af,:;-p.").unwrap())));
        client.ask(&format!(
            "{}{rest}",
            random.choice(["m", "Hg", "T", "z0,", "z2,", "qSymbol:", "qThreadExtraInfo,"]).unwrap()
        ));
    }
    assert_eq!([client.ask("Hg1"), client.ask("Z0,44,2")], ["OK", "OK"]);
    assert!(client.ask("vCont;c").contains("swbreak"));
    client.send(b"$m80");
    drop(client);

    // The run has waited, and has forgotten the breakpoint.
    let mut client = server.connect();
    assert_eq!([client.ask("m0,2"), client.ask("vCont;c")], ["0c94", "W00"]);
    let (results, messages) = server.finish();
    assert!(results.unwrap()["digest"] == undisturbed["digest"] && !messages.contains("panic"), "{messages}");

    // If nobody comes back, it goes on alone.
    let server = Server::start(&scratch, "");
    server.connect().send(b"$?");
    assert_eq!(server.finish().0.unwrap()["digest"], undisturbed["digest"]);
}

#[test]
fn every_memory_can_be_changed_and_a_crash_stops_in_the_debugger() {
    let scratch = Scratch::new();
    // nop; lds r16, 0x200; sts 0x201, r16; rjmp .-2
    scratch.write("p.hex", hex(&[0, 0x9100, 0x200, 0x9300, 0x201, 0xcfff]));
    let server = Server::start(scratch.write("s.toml", "seconds = 1e6\nnodes = [{ firmware = 'p.hex' }]"), "");
    let mut client = server.connect();
    for order in ["M800200,1:2a", "M810fff,1:07", "Z3,800200,1", "Z2,800200,2"] {
        assert_eq!(client.ask(order), "OK");
    }
    assert!(client.ask("vCont;c").contains(";rwatch:800200") && client.ask("vCont;c").contains(";watch:800201"));
    assert_eq!([client.ask("m800200,2"), client.ask("m810ffe,9"), client.ask("m800010,1")], ["2a2a", "ff07", "2a"]);
    client.tell("vCont;c");
    client.send(&[3]);
    assert!(client.reply().starts_with("T02") && client.program_counter() == 10);
    assert_eq!([client.ask("Ma,2:ffff"), client.ask("vCont;c"), client.ask("vCont;c")], ["OK", "T04thread:01;", "X04"]);
    assert!(server.finish().1.contains("illegal instruction 0xffff at 0x000a"));
}

#[test]
#[ignore = "needs avr-gcc and avr-gdb"]
fn gdb_stops_at_a_function_catches_an_overrun_and_goes_on_to_the_undisturbed_digest() {
    let scratch = Scratch::new();
    // The sender runs other code at the address of `fill`, which must not stop it.
    let nodes = "[{ firmware = 'sender' }, { firmware = 'overrun.elf', count = 2 }]";
    scratch.copy("tests/e2e/emulation/overrun.c").write("s.toml", format!("seconds = 0.3\nnodes = {nodes}"));
    compile(&scratch, "overrun", &["-Og", "-gdwarf-2"]);
    let server = Server::start(&scratch, "");
    let connect = format!("target remote {}", server.address);
    let orders = [
        &connect,
        "monitor nodes",
        "break fill",
        "continue",
        "info threads",
        "print TOS_LOCAL_ADDRESS",
        "finish",
        "next",
        "delete",
        "watch state.guard",
        "continue",
        "backtrace",
        "print/d state.buffer",
        "print stored",
        "delete",
        "continue",
    ];
    let mut gdb = Command::new("avr-gdb");
    gdb.args(["-batch", "-nx", "-iex", "set debuginfod enabled off", "overrun.elf"]).current_dir(scratch.path(""));
    let output = gdb.args(orders.iter().flat_map(|order| ["-ex", order])).output().unwrap();
    let session = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    for part in [
        "stop at these nodes: 1 2",
        "Thread 2 hit Breakpoint 1, fill (count=",
        "node 0, sender",
        "$1 = 1\n",
        "Thread 3 hit Hardware watchpoint 2: state.guard",
        "New value = 48",
        "in main ()",
        "{40, 41, 42, 43, 44, 45, 46, 47}",
        "= 77",
        "exited normally",
    ] {
        assert!(session.contains(part), "{part}:\n{session}");
    }
    assert_eq!(server.finish().0.unwrap()["digest"], scratch.json("run s.toml")["digest"]);
}
