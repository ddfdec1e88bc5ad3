//! The connection to a debugger, which passes on only whole packets whose checksums are right.
//!
//! A packet is `$`, a body, `#`, and the sum of the body's bytes in two hexadecimal digits. The byte 3 alone interrupts.

use std::cell::RefCell;
use std::io::{self, BufRead, BufReader, ErrorKind, Write};
use std::net::TcpStream;
use std::time::Duration;

use gdbstub::conn::Connection;

/// The size of `gdbstub`'s buffer, which it tells the debugger, with room for the frame.
const LONGEST_PACKET: usize = 4096 + 4;
const INTERRUPT: u8 = 3;
/// A client that takes no reply for so long counts as gone.
const WRITE_TIME_OUT: Duration = Duration::from_secs(10);

/// A packet with its frame, or an interrupt.
pub(super) struct Packet(pub(super) Vec<u8>);

impl Packet {
    pub(super) fn body(&self) -> &[u8] {
        self.0.get(1..self.0.len().saturating_sub(3)).unwrap_or_default()
    }

    fn is_sound(&self) -> bool {
        self.0[self.0.len() - 2..].eq_ignore_ascii_case(checksum(self.body()).as_bytes())
    }
}

fn checksum(body: &[u8]) -> String {
    format!("{:02x}", body.iter().fold(0_u8, |sum, &byte| sum.wrapping_add(byte)))
}

pub(super) struct Link {
    stream: TcpStream,
    /// What has arrived, and the part of a packet that has been taken from it.
    incoming: RefCell<(BufReader<TcpStream>, Vec<u8>)>,
}

impl Link {
    pub(super) fn new(stream: TcpStream) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        stream.set_write_timeout(Some(WRITE_TIME_OUT))?;
        Ok(Self { incoming: (BufReader::new(stream.try_clone()?), Vec::new()).into(), stream })
    }

    /// The next packet. A damaged one is refused, as the protocol asks, and whatever is between packets is dropped.
    pub(super) fn receive(&self, waits: bool) -> io::Result<Option<Packet>> {
        let (reader, partial) = &mut *self.incoming.borrow_mut();
        loop {
            if reader.buffer().is_empty() {
                self.stream.set_nonblocking(!waits)?;
            }
            let byte = match reader.fill_buf() {
                Ok([]) => return Err(ErrorKind::UnexpectedEof.into()),
                Ok([byte, ..]) => *byte,
                Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {
                    return Ok(None);
                }
                Err(error) => return Err(error),
            };
            reader.consume(1);
            match byte {
                b'$' => *partial = vec![byte],
                INTERRUPT if partial.is_empty() => return Ok(Some(Packet(vec![byte]))),
                _ if partial.is_empty() => {}
                _ => partial.push(byte),
            }
            let is_whole = matches!(partial[..], [_, .., b'#', _, _]);
            if is_whole || partial.len() > LONGEST_PACKET {
                let packet = Packet(std::mem::take(partial));
                if is_whole && packet.is_sound() {
                    return Ok(Some(packet));
                }
                self.send(b"-")?;
            }
        }
    }

    /// Acknowledges a packet, and answers it.
    pub(super) fn reply(&self, body: &str) -> io::Result<()> {
        self.send(format!("+${body}#{}", checksum(body.as_bytes())).as_bytes())
    }

    fn send(&self, bytes: &[u8]) -> io::Result<()> {
        self.stream.set_nonblocking(false)?;
        (&self.stream).write_all(bytes)
    }
}

/// What `gdbstub` writes, which is sent a whole reply at a time. A reply that it abandons is never sent.
pub(super) struct Replies<'a> {
    link: &'a Link,
    unsent: Vec<u8>,
}

impl<'a> Replies<'a> {
    pub(super) fn new(link: &'a Link) -> Self {
        Self { link, unsent: Vec::new() }
    }
}

impl Connection for Replies<'_> {
    type Error = io::Error;

    fn write(&mut self, byte: u8) -> io::Result<()> {
        self.unsent.push(byte);
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.link.send(&std::mem::take(&mut self.unsent))
    }
}
