//! Where in a stand-in the events of each copy of the largest trace take place.
//!
//! Each segment of the trace gets as many places as it has pieces in the large model. An event's place follows from its
//! cause's, in one of three ways: by an offset, as in a ring or a torus; anywhere in the receiver's segment, as in
//! PHOLD; or at the receiver's own relative position in its segment, as in a tree.

use super::growth::Growth;

pub(super) struct Layout<'a> {
    growth: &'a Growth<'a>,
    /// How many copies there are. The last may be a part of one.
    pub(super) copies: f64,
    /// The share of the large model that the stand-in has.
    share: f64,
    tiles: usize,
    /// The first place of each segment within a tile, and then the tile's length.
    starts: Vec<usize>,
    commonest: usize,
    /// A link that is longer than this, in the trace, leads to any tile.
    period: usize,
}

impl<'a> Layout<'a> {
    pub(super) fn new(growth: &'a Growth<'a>, share: f64) -> Self {
        let (shape, pieces) = (growth.shape, (growth.pieces * share).round().max(1.0));
        // Where each piece keeps its load, a whole copy for each piece keeps the load even.
        let of_pieces = pieces / shape.pieces as f64;
        let copies =
            if (growth.copies * share / of_pieces - 1.0).abs() < 0.05 { of_pieces } else { growth.copies * share };
        let tiles = (growth.tiles as f64 * share).round().clamp(1.0, copies.max(1.0)) as usize;

        // The places of the segments whose load grows follow from that load. The others fill the rest.
        let lengths = shape.segments.iter().zip(&growth.roles).map(|(segment, role)| match role {
            _ if role.is_fixed => Some(segment.len()),
            _ if role.load == 1.0 => None,
            _ => Some((segment.len() * (growth.copies / role.load * share).max(1.0) / tiles as f64).max(1.0)),
        });
        let lengths: Vec<_> = lengths.collect();
        let (tile, set) = (pieces / tiles as f64, lengths.iter().flatten().sum::<f64>());
        let plain = shape.segments.iter().zip(&lengths).filter(|it| it.1.is_none()).map(|it| it.0.len()).sum::<f64>();
        let (of_set, of_plain) = match plain > 0.0 {
            true => (((tile - plain.min(tile / 2.0)) / set).min(1.0), (tile - set).max(plain.min(tile / 2.0)) / plain),
            false => (tile / set, 0.0),
        };
        let (mut starts, mut end) = (vec![0], 0.0);
        for (segment, length) in shape.segments.iter().zip(lengths) {
            end += length.map_or(segment.len() * of_plain, |length| length * of_set);
            starts.push((end.round() as usize).max(starts[starts.len() - 1] + 1));
        }
        let period = (shape.pieces as f64 / shape.heavy_stretches().max(1.0)) as usize;
        Self { growth, copies, share, tiles, starts, commonest: growth.commonest(), period }
    }

    pub(super) fn places(&self) -> usize {
        self.tiles * self.tile_length()
    }

    fn tile_length(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    /// The segment of the trace that `place` is like.
    pub(super) fn segment_at(&self, place: usize) -> usize {
        self.starts.partition_point(|&start| start <= place % self.tile_length()) - 1
    }

    /// The place of an event of `piece` that no other leads to. There is none in the missing part of the last copy.
    pub(super) fn origin(&self, copy: usize, piece: usize, random: &mut fastrand::Rng) -> Option<usize> {
        let (id, along) = self.position(piece);
        let role = self.growth.roles[id];
        let is_tiled = role.load == 1.0 && !role.is_wired && !role.is_fixed;
        let part = self.copies - copy as f64;
        if part < if is_tiled { along } else { random.f64() } {
            return None;
        }
        let (tile, copies) = (copy % self.tiles, self.copies / self.tiles as f64);
        Some(match is_tiled {
            true => self.place(tile, id, ((copy / self.tiles) as f64 + along) / copies),
            false => self.wired(copy, tile, piece, random),
        })
    }

    /// The places of the sender and the receiver of a message that is on its way as a copy starts. It arrives at its
    /// receiver's own origin, as an event with no cause does, so that the copies neither overlap nor leave gaps.
    pub(super) fn first_message(
        &self,
        copy: usize,
        (from, to): (usize, usize),
        random: &mut fastrand::Rng,
    ) -> Option<[usize; 2]> {
        let receiver = self.origin(copy, to, random)?;
        Some([self.follow(copy, receiver, (to, from), random), receiver])
    }

    /// The place of an event of the piece `to`, whose cause is an event of the piece `from` at `place`.
    pub(super) fn follow(
        &self,
        copy: usize,
        place: usize,
        (from, to): (usize, usize),
        random: &mut fastrand::Rng,
    ) -> usize {
        if from == to {
            return place;
        }
        if let Some(offset) = self.growth.local_offset(from, to) {
            let offset = ((offset.abs() * self.share).round().max(1.0) * offset.signum()) as isize;
            return (place as isize + offset).rem_euclid(self.places() as isize) as usize;
        }
        let shape = self.growth.shape;
        let (sender, id) = (self.growth.roles[shape.segment_of(from)], shape.segment_of(to));
        let is_far = sender.scatters || shape.offset(from, to).unsigned_abs() > self.period;
        let tile = if is_far && self.tiles > 1 { random.usize(..self.tiles) } else { place / self.tile_length() };
        match sender.scatters && !self.growth.roles[id].is_fixed {
            true => self.place(tile, id, random.f64()),
            false => self.wired(copy, tile, to, random),
        }
    }

    /// A piece's place in a copy. Copies that share a place take it in turns, which keeps the places' loads even.
    fn wired(&self, copy: usize, tile: usize, piece: usize, random: &mut fastrand::Rng) -> usize {
        let ((id, along), copies) = (self.position(piece), self.copies / self.tiles as f64);
        let role = self.growth.roles[id];
        if role.is_fixed {
            return if copy == 0 { self.place(0, id, along) } else { self.place(tile, self.commonest, random.f64()) };
        }
        let within = ((copy / self.tiles) as f64 + if role.load == 1.0 { 0.5 } else { random.f64() }) / copies;
        self.place(tile, id, along + (within.fract() - 0.5) / self.growth.shape.segments[id].len())
    }

    /// A piece's segment, and how far along it the piece's middle is.
    fn position(&self, piece: usize) -> (usize, f64) {
        let id = self.growth.shape.segment_of(piece);
        let segment = &self.growth.shape.segments[id];
        (id, ((piece - segment.pieces.start) as f64 + 0.5) / segment.len())
    }

    fn place(&self, tile: usize, id: usize, along: f64) -> usize {
        let length = self.starts[id + 1] - self.starts[id];
        tile * self.tile_length() + self.starts[id] + (along * length as f64) as usize % length
    }
}
