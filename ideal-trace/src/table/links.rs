//! The links of an event table, and their lookahead.

use rustc_hash::FxHashMap;
use simval_trace::{NodeId, SimSpan, Warning, WarningKind};

use super::EventTable;

/// The lookahead of a table in which no event has a cause on another node.
const UNBOUNDED: SimSpan = SimSpan(u64::MAX);

/// How many links a warning names.
const LINKS_NAMED: usize = 5;

/// The events that one node causes on another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Link {
    /// The node of the causes.
    pub from: NodeId,
    /// The node of the effects.
    pub to: NodeId,
    /// The delay that a protocol may count on. One that the user gave may be more than `smallest_gap`.
    pub lookahead: SimSpan,
    /// The least time from a cause to its effect.
    pub smallest_gap: SimSpan,
    /// How many events there are.
    pub events: u32,
}

/// An event whose cause is on another node.
#[derive(Clone, Copy)]
struct Crossing {
    from: NodeId,
    to: NodeId,
    gap: SimSpan,
}

impl EventTable {
    /// The least lookahead of any link: the one that is given, or else the smallest gap between an event and a cause
    /// on another node. It is `SimSpan(u64::MAX)` if there is neither.
    #[inline]
    pub fn lookahead(&self) -> SimSpan {
        self.lookahead
    }

    /// Whether the lookahead may differ from link to link.
    pub fn has_link_lookahead(&self) -> bool {
        self.header().per_link || !self.header().link_lookaheads.is_empty()
    }

    /// Every link, in order of `from` and then `to`. They are found when they are first asked for.
    pub fn links(&self) -> &[Link] {
        self.links.get_or_init(|| self.gather_links(self.lookahead, |_| true))
    }

    /// The links that make the lookahead zero, busiest first. Only their events with no delay are counted.
    pub fn zero_lookahead_links(&self) -> Vec<Link> {
        self.zero_lookahead_links.clone()
    }

    /// Sets the lookahead, and warns if it is zero or more than the events allow.
    pub(super) fn settle_lookahead(&mut self) {
        let smallest_gap = self.smallest_gap();
        self.lookahead = self.header().lookahead.unwrap_or(smallest_gap);
        let mut too_soon = Vec::new();
        if self.has_link_lookahead() {
            let links = self.links().to_vec();
            self.lookahead = links.iter().map(|link| link.lookahead).min().unwrap_or(self.lookahead);
            self.zero_lookahead_links = links.iter().copied().filter(|link| link.lookahead == SimSpan::ZERO).collect();
            too_soon.extend(links.into_iter().filter(|link| link.smallest_gap < link.lookahead));
        } else if smallest_gap < self.lookahead {
            // The tightest link is enough to show it, and a table may have millions.
            too_soon = self.gather_links(self.lookahead, |crossing| crossing.gap == smallest_gap);
        } else if smallest_gap == SimSpan::ZERO {
            self.zero_lookahead_links = self.gather_links(self.lookahead, |crossing| crossing.gap == SimSpan::ZERO);
        }
        self.zero_lookahead_links.sort_by_key(|link| std::cmp::Reverse(link.events));
        let found = [self.zero_lookahead_warning(), too_soon.first().map(|link| self.too_long_warning(link))];
        let warnings = &mut self.rows.header.warnings;
        warnings.retain(|warning| !matches!(warning.kind, WarningKind::ZeroLookahead | WarningKind::LookaheadTooLong));
        warnings.extend(found.into_iter().flatten());
    }

    /// Looks at the node of a cause only if its gap would be the smallest so far, which halves the cache misses.
    fn smallest_gap(&self) -> SimSpan {
        let (nodes, times) = (self.event_nodes(), self.times());
        let mut smallest = UNBOUNDED;
        for ((&cause, &node), &at) in self.causes().iter().zip(nodes).zip(times) {
            if let Some(&caused) = times.get(cause as usize)
                && at - caused < smallest
                && nodes[cause as usize] != node
            {
                smallest = at - caused;
            }
        }
        smallest
    }

    fn crossings(&self) -> impl Iterator<Item = Crossing> + '_ {
        let (nodes, times) = (self.event_nodes(), self.times());
        self.causes().iter().zip(nodes).zip(times).filter_map(|((&cause, &to), &at)| {
            let (from, gap) = (*nodes.get(cause as usize)?, at - times[cause as usize]);
            (from != to).then_some(Crossing { from, to, gap })
        })
    }

    /// The links of the crossings that are `wanted`. `usual` is the lookahead of those that have none of their own.
    fn gather_links(&self, usual: SimSpan, wanted: impl Fn(&Crossing) -> bool) -> Vec<Link> {
        let mut found = FxHashMap::default();
        for Crossing { from, to, gap } in self.crossings().filter(wanted) {
            let (smallest_gap, events) = found.entry((from, to)).or_insert((gap, 0));
            (*smallest_gap, *events) = (gap.min(*smallest_gap), *events + 1);
        }
        let header = self.header();
        let given: FxHashMap<_, _> =
            header.link_lookaheads.iter().map(|link| ((link.from, link.to), link.lookahead)).collect();
        let link = |((from, to), (smallest_gap, events))| {
            let own = if header.per_link { smallest_gap } else { usual };
            Link { from, to, lookahead: given.get(&(from, to)).copied().unwrap_or(own), smallest_gap, events }
        };
        let mut links: Vec<_> = found.into_iter().map(link).collect();
        links.sort_unstable_by_key(|link| (link.from, link.to));
        links
    }

    fn zero_lookahead_warning(&self) -> Option<Warning> {
        let links = Some(&self.zero_lookahead_links).filter(|links| !links.is_empty())?;
        let mut names: Vec<_> = links.iter().take(LINKS_NAMED).map(|link| self.link_name(link)).collect();
        if links.len() > LINKS_NAMED {
            names.push(format!("and {} more", links.len() - LINKS_NAMED));
        }
        Some(Warning::new(
            WarningKind::ZeroLookahead,
            format!("these links have zero lookahead, since events cross them with no delay: {}", names.join(", ")),
            "give them a delay in the model, join their ends into one node with --group, or try one with --lookahead",
        ))
    }

    fn too_long_warning(&self, link: &Link) -> Warning {
        let [gap, lookahead] = [link.smallest_gap, link.lookahead].map(|span| self.header().scale.format(span.0));
        Warning::new(
            WarningKind::LookaheadTooLong,
            format!("the lookahead is given as {lookahead}, but an event crosses {} in {gap}", self.link_name(link)),
            "read the result as a what-if: the model would have to change to offer that lookahead",
        )
    }

    fn link_name(&self, link: &Link) -> String {
        format!("{:?} -> {:?}", self.header().name(link.from), self.header().name(link.to))
    }
}
