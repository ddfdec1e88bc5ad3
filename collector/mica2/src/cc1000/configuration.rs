//! The three-wire serial configuration interface: PALE, PCLK and PDATA.
//!
//! While PALE is low, seven address bits and a write bit are clocked in. Eight data bits follow. The radio samples
//! PDATA when PCLK falls, and changes it when PCLK rises.

/// The levels of the three wires.
#[derive(Clone, Copy, Debug, Default, Hash)]
pub(crate) struct Wires {
    pub(crate) pale: bool,
    pub(crate) pclk: bool,
    pub(crate) pdata: bool,
}

/// What a change on the wires asks of the radio.
pub(super) enum Request {
    Write { address: u8, value: u8 },
    Read { address: u8 },
}

#[derive(Clone, Copy, Debug, Default, Hash)]
pub(super) struct Interface {
    before: Wires,
    /// The address and the write bit.
    command: u8,
    /// The bits coming in, or those still to go out.
    data: u8,
    data_bits: u8,
}

impl Interface {
    pub(super) fn sense(&mut self, wires: Wires) -> Option<Request> {
        let before = std::mem::replace(&mut self.before, wires);
        let (falls, rises) = (before.pclk && !wires.pclk, !before.pclk && wires.pclk);
        let (address, is_write) = (self.command >> 1, self.command & 1 != 0);
        if !wires.pale {
            self.command = if before.pale { 0 } else { self.command };
            if falls {
                self.command = self.command << 1 | u8::from(wires.pdata);
            }
        } else if !before.pale {
            self.data_bits = 0;
            return (!is_write).then_some(Request::Read { address });
        } else if is_write && falls && self.data_bits < 8 {
            self.data = self.data << 1 | u8::from(wires.pdata);
            self.data_bits += 1;
            return (self.data_bits == 8).then_some(Request::Write { address, value: self.data });
        } else if !is_write && self.data_bits > 0 && rises {
            self.data <<= 1;
        } else if !is_write && falls {
            // The first bit stays until it has been clocked, even if PCLK was low when PALE rose.
            self.data_bits = 1;
        }
        None
    }

    /// Answers a [`Request::Read`].
    pub(super) fn answer(&mut self, value: u8) {
        self.data = value;
    }

    /// The level that the radio puts on PDATA when the processor lets go of it.
    pub(super) fn output(&self) -> bool {
        self.data & 0x80 != 0
    }
}
