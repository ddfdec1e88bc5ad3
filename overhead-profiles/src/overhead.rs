//! The things that cost time in a parallel run, besides the work.

use std::ops::{AddAssign, Index, IndexMut};

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Declares each overhead once, with its key in a profile.
macro_rules! overheads {
    ($($(#[$doc:meta])* $name:ident = $key:literal,)*) => {
        /// One kind of overhead.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Overhead {
            $($(#[$doc])* $name,)*
        }

        impl Overhead {
            /// Every overhead.
            pub const ALL: &[Self] = &[$(Self::$name,)*];

            /// Its key in a profile.
            pub fn key(self) -> &'static str {
                match self {
                    $(Self::$name => $key,)*
                }
            }
        }
    };
}

overheads! {
    /// A node announces its clock, null messages included.
    SyncSend = "sync_send_ns",
    /// A CPU takes in one message from another CPU: a clock, a write, an event or a barrier's marker.
    SyncReceive = "sync_receive_ns",
    /// A CPU turns from one node to another.
    ContextSwitch = "context_switch_ns",
    /// A node's safe time is worked out again.
    SafeTimeUpdate = "safe_time_update_ns",
    /// A node withdraws one write or event.
    AntiMessageSend = "anti_message_send_ns",
    /// One node takes in an anti-message.
    AntiMessageReceive = "anti_message_receive_ns",
    /// A node's whole state is saved, and later freed.
    StateSave = "state_save_ns",
    /// A saved state is restored.
    Rollback = "rollback_ns",
    /// Added to a safe-time update for each neighbour looked at. None is where every node hears every other.
    SafeTimeNeighbour = "safe_time_neighbour_ns",
    /// Added to a state save for each doubling of the nodes on its CPU, whose saved states crowd each other out of the
    /// caches. It is paid `ilog2(nodes on the CPU)` times.
    StateSaveCrowding = "state_save_crowding_ns",
    /// A conservative CPU picks its earliest node from a heap, once for each doubling of its nodes.
    Scheduling = "scheduling_ns",
    /// A write or event is put into one node's inbox.
    Delivery = "delivery_ns",
    /// A CPU posts one message to one other CPU.
    RemoteSend = "remote_send_ns",
    /// A CPU looks at its queue from another CPU and finds something: the cache misses of fetching it.
    Poll = "poll_ns",
    /// How long a message takes to become visible on another CPU. It keeps neither CPU busy.
    Latency = "latency_ns",
    /// In an event table, an idle CPU posts a null message to another and polls for the reply. With no work between
    /// them the two cost less than [`RemoteSend`](Self::RemoteSend) and [`Poll`](Self::Poll), which are paid instead
    /// if this is zero.
    NullMessage = "null_message_ns",
    /// One CPU's part in one barrier or round of global virtual time, besides the messages.
    Barrier = "barrier_ns",
    /// With incremental state saving: one event's changes are saved.
    IncrementalSave = "incremental_save_ns",
    /// With incremental state saving: one event's changes are undone.
    IncrementalRestore = "incremental_restore_ns",
    /// Added to a message for each byte of the event that it carries: packing, copying and unpacking.
    RemoteByte = "remote_byte_ns",
    /// Added to a message that leaves its host.
    NetworkSend = "network_send_ns",
    /// One stage of a reduction over all CPUs. It takes a stage for each doubling of them.
    Reduction = "reduction_ns",
    /// What a round is delayed by for each other CPU, any of which the system may interrupt. A round that is shorter
    /// than [`Scaling::noise_round_ns`](crate::Scaling::noise_round_ns) is hit less often, in proportion.
    Noise = "noise_ns",
    /// What any event takes longer in a parallel run.
    Event = "event_ns",
    /// What an event saves for each halving of its CPU's share of all events, and so of its queue.
    QueueSaving = "queue_saving_ns",
    /// Added to each microsecond of work for each doubling of the busy CPUs of a host, which share its memory.
    SharedMemory = "shared_memory_ns",
    /// Added to each microsecond of a round for each doubling of the hosts, since it waits for the slowest of them.
    Jitter = "jitter_ns",
    /// A CPU looks at the network for messages, whether or not there are any.
    Look = "look_ns",
    /// A CPU takes in a null message that a timer has sent.
    NullReceive = "null_receive_ns",
    /// At the end of a round, a CPU exchanges one message with one neighbouring CPU.
    Exchange = "exchange_ns",
    /// At the end of a round, a CPU receives and reads the record of one other CPU.
    Gather = "gather_ns",
    /// A CPU tests one of its open requests for a message.
    RequestTest = "request_test_ns",
    /// Added to saving or restoring a whole state for each of its bytes, where their number is given.
    StateByte = "state_byte_ns",
    /// Added to a message for each doubling of the CPUs that its sender has sent to. MPI keeps buffers for each of them,
    /// and they crowd each other out of the caches.
    Peer = "peer_ns",
}

impl Overhead {
    /// Whether it is a core's own computing, and not a wait for a cache line from another core or an outer cache.
    pub(crate) fn follows_pace(self) -> bool {
        use Overhead::*;
        !matches!(
            self,
            RemoteSend
                | Poll
                | Latency
                | NullMessage
                | StateSaveCrowding
                | Reduction
                | Noise
                | SharedMemory
                | Jitter
                | StateByte
                | Peer
        )
    }

    /// Whether version 1 of the profile has it.
    pub(crate) fn is_in_version_1(self) -> bool {
        self <= Self::IncrementalRestore
    }

    /// The order of its size in an engine that runs on MPI. It is the median of the prior for a cost that a profile
    /// leaves out.
    pub fn usual_ns(self) -> f64 {
        use Overhead::*;
        match self {
            StateByte => 0.1,
            RemoteByte => 0.5,
            RequestTest | SafeTimeNeighbour => 3.0,
            Gather | QueueSaving | Scheduling | StateSaveCrowding => 15.0,
            Jitter | SharedMemory | SafeTimeUpdate | ContextSwitch | Event | IncrementalSave => 30.0,
            Barrier | Look | SyncSend | SyncReceive | Poll | AntiMessageSend | AntiMessageReceive | Peer => 100.0,
            IncrementalRestore | StateSave | Rollback => 200.0,
            Latency | NullMessage | NullReceive | Reduction | NetworkSend => 300.0,
            RemoteSend | Delivery => 500.0,
            Exchange => 1000.0,
            Noise => 2000.0,
        }
    }
}

/// A value for each [`Overhead`]. The default is zero throughout.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PerOverhead<T>([T; Overhead::ALL.len()]);

// These three can be derived only for arrays of up to 32.
impl<T: Default> Default for PerOverhead<T> {
    fn default() -> Self {
        Self::from_fn(|_| T::default())
    }
}

impl<T: Serialize> Serialize for PerOverhead<T> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        self.0.as_slice().serialize(to)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for PerOverhead<T> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let miscounted = |values: Vec<T>| D::Error::invalid_length(values.len(), &"a value for each overhead");
        Vec::deserialize(from)?.try_into().map(Self).map_err(miscounted)
    }
}

/// What each overhead costs at one CPU count, in nanoseconds.
pub type Costs = PerOverhead<f64>;

/// How many times each overhead was paid.
pub type Tally = PerOverhead<u64>;

impl<T> PerOverhead<T> {
    /// The values that `value` gives.
    pub fn from_fn(mut value: impl FnMut(Overhead) -> T) -> Self {
        Self(std::array::from_fn(|place| value(Overhead::ALL[place])))
    }
}

impl Costs {
    /// These costs, each multiplied by `factor`.
    #[must_use]
    pub fn scaled(self, factor: f64) -> Self {
        Self(self.0.map(|cost| cost * factor))
    }

    /// These costs on a core that takes `factor` times as long to compute. Cache lines travel as fast as before.
    #[must_use]
    pub fn on_slower_core(self, factor: f64) -> Self {
        Self::from_fn(|overhead| self[overhead] * if overhead.follows_pace() { factor } else { 1.0 })
    }

    /// What so many of each overhead cost together, in nanoseconds.
    pub fn dot(&self, amounts: &PerOverhead<f64>) -> f64 {
        self.0.iter().zip(&amounts.0).map(|(cost, amount)| cost * amount).sum()
    }

    /// What the overheads in `tally` cost together, in nanoseconds.
    pub fn total(&self, tally: &Tally) -> f64 {
        Overhead::ALL.iter().map(|&overhead| self[overhead] * tally[overhead] as f64).sum()
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        *self = Self::from_fn(|overhead| self[overhead] + other[overhead]);
    }
}

impl<T> Index<Overhead> for PerOverhead<T> {
    type Output = T;

    #[inline]
    fn index(&self, overhead: Overhead) -> &T {
        &self.0[overhead as usize]
    }
}

impl<T> IndexMut<Overhead> for PerOverhead<T> {
    #[inline]
    fn index_mut(&mut self, overhead: Overhead) -> &mut T {
        &mut self.0[overhead as usize]
    }
}
