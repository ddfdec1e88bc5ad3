//! The receiving end of a stream: puts segments back in order.

use std::collections::BTreeMap;
use std::ops::Range;

use super::Placed;
use crate::Payload;

#[derive(Clone, Default)]
pub(super) struct Receiver {
    /// The first byte that has not arrived.
    next: u64,
    /// The ends of the stretches beyond it that have, by their starts.
    early: BTreeMap<u64, u64>,
    /// The messages that wait for earlier bytes, by their ends.
    messages: BTreeMap<u64, Payload>,
}

impl Receiver {
    /// Takes a segment, delivers what is now in order, and returns the byte to ask for.
    pub(super) fn take(&mut self, bytes: Range<u64>, messages: &[Placed], mut deliver: impl FnMut(&Payload)) -> u64 {
        self.messages.extend(messages.iter().filter(|&&(end, _)| end > self.next).cloned());
        let end = self.early.entry(bytes.start).or_default();
        *end = bytes.end.max(*end);
        while let Some(stretch) = self.early.first_entry().filter(|stretch| *stretch.key() <= self.next) {
            self.next = self.next.max(stretch.remove());
        }
        while let Some(message) = self.messages.first_entry().filter(|message| *message.key() <= self.next) {
            deliver(&message.remove());
        }
        self.next
    }
}
