//! What a recorder finds out about a model, besides its events.

use crate::NodeId;

/// Something that the model does, which a parallel engine may not survive. The engine's file says what it means.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fact {
    /// What sort of thing it is, such as `shared-random`.
    pub kind: String,
    /// The handler, class, variable or file.
    pub subject: String,
    /// A plan meets the fact if it splits one of these groups. With no groups, any plan on several CPUs does.
    pub groups: Vec<Vec<NodeId>>,
    /// Any further detail.
    pub value: Option<String>,
}

impl Fact {
    /// A fact with no further detail.
    pub fn new(kind: impl Into<String>, subject: impl Into<String>, groups: Vec<Vec<NodeId>>) -> Self {
        Self { kind: kind.into(), subject: subject.into(), groups, value: None }
    }
}

/// What binds some nodes that cannot be parted.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Binding {
    /// The nodes, in order.
    pub nodes: Vec<NodeId>,
    /// What they share, such as `Wi-Fi channel 3`.
    pub by: String,
}

impl Binding {
    /// That `by` binds `nodes`.
    pub fn new(nodes: Vec<NodeId>, by: impl Into<String>) -> Self {
        Self { nodes, by: by.into() }
    }
}
