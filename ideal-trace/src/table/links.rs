//! The links of an event table, and their lookahead.

use rustc_hash::FxHashMap;
use simval_trace::{LinkLookahead, NO_CAUSE, NodeId, SimSpan, Warning, WarningKind};

use super::EventTable;
use super::survey::Survey;

/// The lookahead of a table in which no event has a cause on another node.
const UNBOUNDED: SimSpan = SimSpan(u64::MAX);

/// Up to this many nodes, a list of all links is small whatever the events do.
const FEW_NODES: usize = 512;

/// How many of the shortest links are kept in order. Among random nodes, they join each of 64 CPUs to every other.
const SHORTEST: usize = 1 << 16;

/// How many links a warning names.
const LINKS_NAMED: usize = 5;

/// The events that one node causes on another. A link that the trace declares may have none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Link {
    /// The node of the causes.
    pub from: NodeId,
    /// The node of the effects.
    pub to: NodeId,
    /// The delay that a protocol may count on wherever the nodes are. One that the user gave may be more than
    /// `smallest_gap`.
    pub lookahead: SimSpan,
    /// What it leaves when it is cut: its declared delay, or else the one that is given for all links, or else
    /// `smallest_gap`.
    pub cut_lookahead: SimSpan,
    /// The least time from a cause to its effect. With no events it is the declared delay.
    pub smallest_gap: SimSpan,
    /// How many events there are.
    pub events: u32,
    /// Whether its delay is among [`Header::link_lookaheads`](simval_trace::Header::link_lookaheads).
    pub is_declared: bool,
}

/// An event with a cause on another node. An unplaced node is everywhere, so nothing crosses to it or from it.
#[derive(Clone, Copy)]
pub(super) struct Crossing {
    pub(super) from: NodeId,
    pub(super) to: NodeId,
    pub(super) gap: SimSpan,
}

impl EventTable {
    /// The least lookahead of any link: the one that is given, or else the smallest gap between an event and a cause
    /// on another node. It is `SimSpan(u64::MAX)` if there is neither.
    #[inline]
    pub fn lookahead(&self) -> SimSpan {
        self.whole().lookahead
    }

    /// The least time from any event to one that it causes, on its own node too, if that is below the lookahead.
    #[doc(hidden)]
    pub fn least_gap(&self) -> SimSpan {
        *self.whole().least_gap.get_or_init(|| self.least_own_gap().min(self.lookahead))
    }

    pub(super) fn least_own_gap(&self) -> SimSpan {
        let times = self.times();
        let gaps = self.causes().iter().zip(times).filter_map(|(&cause, &at)| Some(at - *times.get(cause as usize)?));
        gaps.chain(self.inherited().iter().map(|message| message.delay)).min().unwrap_or(UNBOUNDED)
    }

    /// Whether the lookahead may differ from link to link.
    pub fn has_link_lookahead(&self) -> bool {
        self.header().per_link || !self.header().link_lookaheads.is_empty()
    }

    /// Every link, in order of `from` and then `to`. They are found when they are first asked for.
    pub fn links(&self) -> &[Link] {
        self.whole().links.get_or_init(|| self.with_silent(self.gather_links(|_| true)))
    }

    /// Adds the declared links that no event crosses to those that some do.
    pub(super) fn with_silent(&self, mut links: Vec<Link>) -> Vec<Link> {
        let is_silent = |link: &&LinkLookahead| {
            links.binary_search_by_key(&(link.from, link.to), |link| (link.from, link.to)).is_err()
        };
        let silent = self.header().link_lookaheads.iter().filter(is_silent).map(|link| {
            let LinkLookahead { from, to, lookahead } = *link;
            Link {
                from,
                to,
                lookahead,
                cut_lookahead: lookahead,
                smallest_gap: lookahead,
                events: 0,
                is_declared: true,
            }
        });
        links.extend(Vec::from_iter(silent));
        links.sort_by_key(|link| (link.from, link.to));
        links
    }

    /// Calls `visit` with the ends of each link and a lookahead, once or more. The least is the link's own.
    ///
    /// The shortest come first and in order. If `visit` says of one of those that no longer link can matter, the rest are
    /// spared. Unlike [`links`](Self::links) it takes little memory, where nearly every event may have a link to itself.
    #[doc(hidden)]
    #[inline]
    pub fn each_link(&self, mut visit: impl FnMut(NodeId, NodeId, SimSpan) -> bool) {
        let shortest = self.whole().shortest_links.get_or_init(|| self.find_shortest_links());
        if !shortest.iter().any(|&(lookahead, from, to)| visit(from, to, lookahead)) && shortest.len() == SHORTEST {
            self.each_link_in_any_order(|from, to, lookahead| _ = visit(from, to, lookahead));
        }
    }

    fn find_shortest_links(&self) -> Vec<(SimSpan, NodeId, NodeId)> {
        let (mut shortest, mut bar) = (Vec::new(), None);
        self.each_link_in_any_order(|from, to, lookahead| {
            if bar.is_none_or(|bar| (lookahead, from, to) < bar) {
                shortest.push((lookahead, from, to));
                if shortest.len() == 2 * SHORTEST {
                    bar = Some(*shortest.select_nth_unstable(SHORTEST).1);
                    shortest.truncate(SHORTEST);
                }
            }
        });
        shortest.sort_unstable();
        shortest.truncate(SHORTEST);
        shortest
    }

    #[inline]
    fn each_link_in_any_order(&self, mut visit: impl FnMut(NodeId, NodeId, SimSpan)) {
        if self.whole().links.get().is_some() || self.nodes() <= FEW_NODES || !self.header().link_lookaheads.is_empty()
        {
            self.links().iter().for_each(|link| visit(link.from, link.to, link.cut_lookahead));
        } else {
            let given = self.given_lookahead();
            self.each_crossing(|Crossing { from, to, gap }| visit(from, to, given.unwrap_or(gap)));
        }
    }

    /// The links that make the lookahead zero, busiest first. Only their events with no delay are counted.
    pub fn zero_lookahead_links(&self) -> Vec<Link> {
        self.whole().zero_lookahead_links.clone()
    }

    /// Sets the lookahead, and warns if it is zero or more than the events allow.
    pub(super) fn settle_lookahead(&mut self) {
        let mut too_soon = Vec::new();
        if self.header().link_lookaheads.is_empty() && self.links.get().is_none() {
            // A table may have millions of links, and the tightest are enough to show either fault.
            let mut smallest_gap = UNBOUNDED;
            self.each_crossing(|crossing| smallest_gap = smallest_gap.min(crossing.gap));
            self.lookahead = self.given_lookahead().unwrap_or(smallest_gap);
            if smallest_gap < self.lookahead {
                too_soon = self.gather_links(|crossing| crossing.gap == smallest_gap);
            } else if smallest_gap == SimSpan::ZERO {
                self.zero_lookahead_links = self.gather_links(|crossing| crossing.gap == SimSpan::ZERO);
            }
        } else {
            let links = self.links().to_vec();
            self.lookahead =
                links.iter().map(|link| link.cut_lookahead).min().or(self.given_lookahead()).unwrap_or(UNBOUNDED);
            self.zero_lookahead_links =
                links.iter().copied().filter(|link| link.cut_lookahead == SimSpan::ZERO).collect();
            too_soon.extend(links.into_iter().filter(|link| link.smallest_gap < link.lookahead));
        }
        self.zero_lookahead_links.sort_by_key(|link| std::cmp::Reverse(link.events));
        let found = [self.zero_lookahead_warning(), too_soon.first().map(|link| self.too_long_warning(link))];
        let warnings = &mut self.rows.header.warnings;
        warnings.retain(|warning| !matches!(warning.kind, WarningKind::ZeroLookahead | WarningKind::LookaheadTooLong));
        warnings.extend(found.into_iter().flatten());
    }

    /// The lookahead of the links that declare none, unless each has its smallest gap.
    fn given_lookahead(&self) -> Option<SimSpan> {
        self.header().lookahead.filter(|_| !self.header().per_link)
    }

    #[inline]
    pub(super) fn each_crossing(&self, mut visit: impl FnMut(Crossing)) {
        let (nodes, times, unplaced) = (self.event_nodes(), self.times(), &self.header().unplaced);
        let crossing = |from: NodeId, to: NodeId, gap| {
            let is_placed = |node| unplaced.binary_search(node).is_err();
            (from != to && (unplaced.is_empty() || is_placed(&from) && is_placed(&to))).then_some(Crossing {
                from,
                to,
                gap,
            })
        };
        // One loop calls `visit` in one place, where it is then inlined.
        let (mut own, mut further) =
            ((0..u32::MAX).zip(self.causes().iter().copied()), self.further_causes().iter().copied());
        let mut inherited = self.inherited().iter();
        loop {
            let found = match own.next().or_else(|| further.next()) {
                Some((_, NO_CAUSE)) => None,
                Some((event, cause)) => {
                    let [event, cause] = [event as usize, cause as usize];
                    crossing(nodes[cause], nodes[event], times[event] - times[cause])
                }
                None => match inherited.next() {
                    Some(message) => crossing(message.from, message.to, message.delay),
                    None => return,
                },
            };
            if let Some(crossing) = found {
                visit(crossing);
            }
        }
    }

    /// The links of the crossings that are `wanted`.
    fn gather_links(&self, wanted: impl Fn(&Crossing) -> bool) -> Vec<Link> {
        let mut survey = Survey::complete();
        self.each_crossing(|crossing| {
            if wanted(&crossing) {
                survey.add(crossing);
            }
        });
        self.links_of(survey)
    }

    pub(super) fn links_of(&self, survey: Survey) -> Vec<Link> {
        let declared = self.header().link_lookaheads.iter();
        let declared: FxHashMap<_, _> = declared.map(|link| ((link.from, link.to), link.lookahead)).collect();
        let found: Vec<_> = survey.finish().collect();
        let least = found.iter().map(|&(_, (gap, _))| gap).min().filter(|_| !self.header().per_link);
        let link = |((from, to), (smallest_gap, events))| {
            let declared = declared.get(&(from, to)).copied();
            let known = declared.or(self.given_lookahead());
            let (lookahead, cut_lookahead) = (known.or(least).unwrap_or(smallest_gap), known.unwrap_or(smallest_gap));
            Link { from, to, lookahead, cut_lookahead, smallest_gap, events, is_declared: declared.is_some() }
        };
        let mut links: Vec<_> = found.into_iter().map(link).collect();
        links.sort_unstable_by_key(|link| (link.from, link.to));
        links
    }

    /// A link inside a group that stays together is never cut, and so needs no delay.
    fn zero_lookahead_warning(&self) -> Option<Warning> {
        let groups = self.header().together.iter().enumerate();
        let group_of: FxHashMap<_, _> =
            groups.flat_map(|(id, group)| group.iter().map(move |node| (node, id))).collect();
        let may_be_cut = |link: &&Link| group_of.get(&link.from).is_none_or(|id| group_of.get(&link.to) != Some(id));
        let links: Vec<_> = self.zero_lookahead_links.iter().filter(may_be_cut).collect();
        links.first()?;
        let mut names: Vec<_> = links.iter().take(LINKS_NAMED).map(|link| self.link_name(link)).collect();
        if links.len() > LINKS_NAMED {
            names.push(format!("and {} more", links.len() - LINKS_NAMED));
        }
        Some(Warning::new(
            WarningKind::ZeroLookahead,
            format!("these links have zero lookahead, since events cross them with no delay: {}", names.join(", ")),
            "that limits where the model can be cut; to lift the limit, give them a delay in the model",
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
