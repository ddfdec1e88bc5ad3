//! What the nodes did, one row at a time.

use std::io::{self, Write};

use serde::{Deserialize, Serialize};
use simval_trace::{NodeId, SimTime};

use crate::time::TICKS_PER_SECOND;
use crate::{Address, FrameKind};

/// One kind of thing that a node does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Activity {
    /// Its application sends a message.
    Send,
    /// Its application receives a message.
    Deliver,
    /// Its MAC hands the radio a frame that carries an application's data.
    TransmitData,
    /// Likewise, a routing protocol's message.
    TransmitRouting,
    /// Likewise, an acknowledgement, a request to send, or a clear to send.
    TransmitControl,
    /// Its radio has received a whole frame, whomever it is for.
    Receive,
}

impl Activity {
    /// Its name in a log.
    pub fn name(self) -> &'static str {
        match self {
            Self::Send => "send",
            Self::Deliver => "deliver",
            Self::TransmitData => "tx",
            Self::TransmitRouting => "tx_routing",
            Self::TransmitControl => "tx_control",
            Self::Receive => "rx",
        }
    }

    pub(crate) fn transmitting(frame: &crate::Frame) -> Self {
        match &frame.packet {
            Some(packet) if packet.is_control() => Self::TransmitRouting,
            _ if frame.kind == FrameKind::Data => Self::TransmitData,
            _ => Self::TransmitControl,
        }
    }
}

/// One row of a log.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Note {
    /// When, in nanoseconds.
    pub at: SimTime,
    /// Who.
    pub node: NodeId,
    /// What.
    pub activity: Activity,
    /// To or from whom.
    pub peer: Address,
    /// The size of the message or frame.
    pub bytes: u32,
}

/// Writes a log as CSV, with the columns `node,time_s,event,peer,bytes`.
pub fn write_log(notes: &[Note], out: impl Write) -> io::Result<()> {
    let mut out = io::BufWriter::new(out);
    writeln!(out, "node,time_s,event,peer,bytes")?;
    for Note { at, node, activity, peer, bytes } in notes {
        let (whole, fraction) = (at.0 / TICKS_PER_SECOND, at.0 % TICKS_PER_SECOND);
        writeln!(out, "{node},{whole}.{fraction:09},{},{peer},{bytes}", activity.name())?;
    }
    out.flush()
}
