//! Values as bytes. Both ends are one build of one program, so the form is no promise and has no version.

use serde::Serialize;
use serde::de::DeserializeOwned;

/// What can travel between ranks: whatever has serde's two traits, and does not flatten or skip fields.
pub trait Wire: Serialize + DeserializeOwned {}

impl<T: Serialize + DeserializeOwned> Wire for T {}

/// Replaces the content of `bytes` with `value`.
pub fn encode(value: &(impl Serialize + ?Sized), bytes: &mut Vec<u8>) {
    bytes.clear();
    *bytes = postcard::to_extend(value, std::mem::take(bytes)).expect("what travels has a plain form");
}

/// The value that [`encode`] was given.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> T {
    postcard::from_bytes(bytes).expect("all ranks make the same calls")
}
