//! The four layouts of a block of events.

/// An event as the recorder wrote it.
pub(super) struct Event {
    /// Where it starts in the block's body.
    pub(super) offset: usize,
    /// Ticks, or the bits of an `f64`.
    pub(super) time: u64,
    pub(super) cause: u64,
    pub(super) node: u64,
    pub(super) kind: Option<u64>,
    pub(super) bytes: Option<u64>,
    pub(super) work_ns: u64,
}

/// Each is its time (u64), cause (u64), node (u32) and work (f32).
pub(super) fn plain(body: &[u8]) -> Vec<Event> {
    fixed(body, 24, |event| (None, f32::from_bits(super::u32_at(event, 20)).round() as u64))
}

/// Each is its time (f64), cause (u64), node (u32), kind (u32) and work (u64).
pub(super) fn plain_real(body: &[u8]) -> Vec<Event> {
    fixed(body, 32, |event| (Some(super::u32_at(event, 20).into()), super::u64_at(event, 24)))
}

fn fixed(body: &[u8], size: usize, kind_and_work: impl Fn(&[u8]) -> (Option<u64>, u64)) -> Vec<Event> {
    let event = |(index, event): (usize, &[u8])| {
        let (time, cause, node) = (super::u64_at(event, 0), super::u64_at(event, 8), super::u32_at(event, 16).into());
        let (kind, work_ns) = kind_and_work(event);
        Event { offset: index * size, time, cause, node, kind, bytes: None, work_ns }
    };
    body.chunks_exact(size).enumerate().map(event).collect()
}

/// Each is six numbers of varying length, with the time and the cause as differences. `None` if one is incomplete.
pub(super) fn packed(body: &[u8], first_id: u64) -> Option<Vec<Event>> {
    let (mut events, mut rest, mut time) = (Vec::with_capacity(body.len() / 6), body, 0u64);
    while !rest.is_empty() {
        let (offset, id) = (body.len() - rest.len(), first_id.wrapping_add(events.len() as u64));
        let mut next = || varint(&mut rest);
        let [step, back, node, kind, bytes, work_ns] = [next()?, next()?, next()?, next()?, next()?, next()?];
        time = time.wrapping_add(signed(step));
        let cause = if back == 0 { 0 } else { id.wrapping_sub(signed(back)) };
        let [kind, bytes] = [kind, bytes].map(|value| value.checked_sub(1));
        events.push(Event { offset, time, cause, node, kind, bytes, work_ns });
    }
    Some(events)
}

/// Seven bits to a byte, lowest first. The top bit of a byte says that another follows.
#[inline]
fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut value = 0;
    for shift in (0..64).step_by(7) {
        let byte = *bytes.split_off_first()?;
        value |= u64::from(byte & 127) << shift;
        if byte < 128 {
            return Some(value);
        }
    }
    None
}

/// Undoes the zigzag code, in which 0, 1, 2, 3 stand for 0, -1, 1, -2.
fn signed(code: u64) -> u64 {
    (code >> 1) ^ (code & 1).wrapping_neg()
}
