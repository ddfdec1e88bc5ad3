//! What a protocol puts into its own packets: a value of any type, which may have come from another rank.

use std::any::{Any, TypeId};
use std::fmt;
use std::hash::BuildHasher;
use std::sync::{Arc, OnceLock};

use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use simval_cluster::{Wire, decode, encode};

/// What a packet can hold. Deriving serde's `Serialize` and `Deserialize` is enough.
pub trait Content: Wire + Any + Send + Sync {}

impl<T: Wire + Any + Send + Sync> Content for T {}

/// Some [`Content`], shared by all copies of its packet.
#[derive(Clone)]
pub(crate) struct Parcel(Arc<dyn Packable>);

trait Packable: Any + Send + Sync {
    fn packed(&self) -> (u64, Vec<u8>);
}

struct Native<T>(T);

/// Content from another rank. Its type is not known until a layer asks for it.
struct Foreign {
    tag: u64,
    bytes: Vec<u8>,
    unpacked: OnceLock<Box<dyn Any + Send + Sync>>,
}

/// The same on all ranks, since they are one build.
fn tag_of<T: Any>() -> u64 {
    FxBuildHasher.hash_one(TypeId::of::<T>())
}

impl<T: Content> Packable for Native<T> {
    fn packed(&self) -> (u64, Vec<u8>) {
        let mut bytes = Vec::new();
        encode(&self.0, &mut bytes);
        (tag_of::<T>(), bytes)
    }
}

impl Packable for Foreign {
    fn packed(&self) -> (u64, Vec<u8>) {
        (self.tag, self.bytes.clone())
    }
}

impl Parcel {
    pub(crate) fn new(content: impl Content) -> Self {
        Self(Arc::new(Native(content)))
    }

    /// The content, if it is a `T`.
    #[inline]
    pub(crate) fn get<T: Content>(&self) -> Option<&T> {
        let held: &dyn Any = &*self.0;
        match held.downcast_ref() {
            Some(Native(content)) => Some(content),
            None => {
                let foreign = held.downcast_ref::<Foreign>().filter(|foreign| foreign.tag == tag_of::<T>())?;
                foreign.unpacked.get_or_init(|| Box::new(decode::<T>(&foreign.bytes))).downcast_ref()
            }
        }
    }
}

impl Serialize for Parcel {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.packed().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Parcel {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (tag, bytes) = Deserialize::deserialize(deserializer)?;
        Ok(Self(Arc::new(Foreign { tag, bytes, unpacked: OnceLock::new() })))
    }
}

impl fmt::Debug for Parcel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Parcel")
    }
}
