//! How far the CPUs in use are from each other.

use super::Nanos;
use crate::model::machine::Tier;

/// All its delays are on top of [`Overhead::Latency`](simval_overhead_profiles::Overhead::Latency).
#[derive(Clone, Debug, Default)]
pub(crate) struct Network {
    /// Each CPU's host. Empty if there is only one.
    pub(crate) seats: Vec<Seat>,
    pub(crate) tiers: Vec<Tier>,
    /// The delay between the two CPUs of a host that are furthest apart.
    pub(crate) across_host: Nanos,
    /// Whether workers move between the CPUs. Any two are then taken to be that far apart, which also keeps the messages
    /// between them in order.
    pub(crate) is_dynamic: bool,
    /// The delay between hosts.
    pub(crate) latency: Nanos,
    /// The size of a message, besides that of the events in it.
    pub(crate) message_bytes: f64,
    /// The least that one stage of a reduction takes.
    pub(crate) reduction_stage: Nanos,
}

/// Where in a cluster a CPU is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Seat {
    pub(crate) host: usize,
    /// Its number within the host.
    pub(crate) place: usize,
    /// How long one byte occupies this CPU's share of the host's link.
    pub(crate) per_byte: Nanos,
    /// How many of the CPUs in use are on other hosts.
    pub(crate) strangers: usize,
}

impl Network {
    #[inline]
    pub(crate) fn share_a_host(&self, one: usize, other: usize) -> bool {
        self.seats.is_empty() || self.seats[one].host == self.seats[other].host
    }

    pub(crate) fn hosts(&self) -> usize {
        self.seats.last().map_or(1, |seat| seat.host + 1)
    }

    /// The delay between two CPUs that share a host.
    #[inline]
    pub(crate) fn between(&self, one: usize, other: usize) -> Nanos {
        if self.is_dynamic {
            return self.across_host;
        }
        let place = |cpu: usize| self.seats.get(cpu).map_or(cpu, |seat| seat.place);
        if self.tiers.is_empty() { 0.0 } else { self.within_host(place(one), place(other)) }
    }

    /// The delay between two places of a host. The last tier reaches to the host's end.
    pub(crate) fn within_host(&self, one: usize, other: usize) -> Nanos {
        let shared = self.tiers.iter().find(|tier| one / tier.cpus == other / tier.cpus);
        shared.or(self.tiers.last()).filter(|_| one != other).map_or(0.0, |tier| tier.latency)
    }

    /// The delay of one message to the furthest CPU over an idle network.
    pub(crate) fn longest_delay(&self) -> Nanos {
        let per_byte = self.seats.iter().map(|seat| seat.per_byte).reduce(f64::max);
        per_byte.map_or(0.0, |per_byte| per_byte * self.message_bytes + self.latency).max(self.across_host)
    }
}
