//! Carries posts to the feeds in wall-clock order, and frees the workers that wait for them.

use std::collections::VecDeque;

use simval_trace::{NodeId, SimSpan, SimTime};

use super::feed::{Feed, Post, Reader};
use super::polling::{Prices, Trail};
use super::station::{Outbox, Station};
use crate::kernel::min_tree::MinTree;
use crate::protocols::channel::network::Network;
use crate::{Nanos, Scheduler};

/// What all have read is dropped from a feed once it has so many posts more than twice what was left the last time.
const TRIM_AT: usize = 256;

pub(super) struct Medium {
    pub(super) stations: Vec<Station>,
    audiences: Vec<Audience>,
    agenda: Agenda,
    lookahead: SimSpan,
}

/// The workers that each post reaches at the same time: those of one host, or all that are alone on theirs.
struct Audience {
    feed: Feed,
    members: Vec<usize>,
    /// The blocked members, each with the safe time that it needs, in order of that time.
    watchers: VecDeque<(SimTime, usize)>,
    /// One for each set of prices among the members.
    trails: Vec<Trail>,
    trim_at: usize,
}

/// What is due for a worker.
#[derive(Clone, Copy, PartialEq)]
enum Due {
    /// Its next post reaches its own audience.
    Home,
    /// Its next post reaches the other audiences.
    Away,
    /// It takes the look that frees it.
    Look,
}

/// What is due and when, the earliest last. There are at most two items for a worker, and most new ones are due soon, so
/// insertion is quicker than a heap.
#[derive(Default)]
struct Agenda(Vec<(u64, u32, Due)>);

impl Agenda {
    #[inline(always)]
    fn add(&mut self, time: Nanos, id: usize, due: Due) {
        // Of a post and a look at one time, the post comes first, so that the look finds it.
        let item = (time.to_bits() << 1 | u64::from(due == Due::Look), id as u32, due);
        self.0.push(item);
        let (items, mut place) = (&mut self.0[..], 0);
        for earlier in (0..items.len() - 1).rev() {
            if items[earlier].0 > item.0 {
                place = earlier + 1;
                break;
            }
            items[earlier + 1] = items[earlier];
        }
        items[place] = item;
    }

    /// Takes out the first item, unless it is due after `time`.
    #[inline(always)]
    fn take_by(&mut self, time: Nanos) -> Option<(Nanos, usize, Due)> {
        if self.0.last()?.0 >> 1 <= time.to_bits() { self.take() } else { None }
    }

    #[inline(always)]
    fn take(&mut self) -> Option<(Nanos, usize, Due)> {
        self.0.pop().map(|(key, id, due)| (Nanos::from_bits(key >> 1), id as usize, due))
    }
}

impl Medium {
    pub(super) fn new(network: &Network<'_>, scheduler: &mut Scheduler) -> Self {
        let (residents, workers) = (&network.layout.residents, Vec::from_iter(0..scheduler.workers()));
        let (alone, mut groups): (Vec<_>, Vec<_>) =
            workers.chunk_by(|&a, &b| scheduler.share_a_host(a, b)).map(Vec::from).partition(|host| host.len() == 1);
        let (hosts, alone) = (groups.len(), alone.concat());
        groups.extend((!alone.is_empty()).then_some(alone));

        let first_clock = |nodes: &Vec<NodeId>| if nodes.is_empty() { SimTime::NEVER } else { SimTime::ZERO };
        let first_clocks = Vec::from_iter(residents.iter().map(first_clock));
        let (mut stations, mut audiences, is_split) = (Vec::new(), Vec::new(), groups.len() > 1);
        for (audience, members) in groups.into_iter().enumerate() {
            let (feed, mut trails) = (Feed::new(&first_clocks), Vec::<Trail>::new());
            for &id in &members {
                let prices = Prices::of(&scheduler.cpu(id));
                let trail = trails.iter().position(|trail| trail.prices == prices).unwrap_or(trails.len());
                trails.extend((trail == trails.len()).then(|| Trail::new(prices)));
                let station = Station {
                    clocks: MinTree::new(residents[id].len(), SimTime::ZERO),
                    earliest_elsewhere: feed.earliest_but(id, 0),
                    needs: None,
                    reader: Reader { next: 0, own: VecDeque::new() },
                    is_reading: true,
                    home: Outbox::default(),
                    away: is_split.then(Outbox::default),
                    receivers: workers.len() - 1,
                    is_alone_on_host: audience == hosts,
                    audience,
                    trail,
                };
                stations.push((id, station));
            }
            audiences.push(Audience { feed, watchers: VecDeque::new(), members, trails, trim_at: 0 });
        }
        stations.sort_by_key(|&(id, _)| id);
        Self {
            stations: stations.into_iter().map(|(_, station)| station).collect(),
            audiences,
            agenda: Agenda::default(),
            lookahead: network.lookahead,
        }
    }

    pub(super) fn feed_of(&self, id: usize) -> &Feed {
        &self.audiences[self.stations[id].audience].feed
    }

    /// Tells whether a clock is too early for the safe time that a node `needs`.
    #[inline(always)]
    pub(super) fn holds_up(&self, needs: SimTime) -> impl Fn(SimTime) -> bool + Copy + use<> {
        let lookahead = self.lookahead;
        move |clock| clock + lookahead < needs
    }

    /// When the first post of `writer` that is late enough for `needs` reaches `reader`. One is on its way.
    pub(super) fn arrival_of_enough(&self, writer: usize, reader: usize, needs: SimTime) -> Nanos {
        let (Station { home, away, audience, .. }, holds_up) = (&self.stations[writer], self.holds_up(needs));
        let posts = &away.as_ref().filter(|_| *audience != self.stations[reader].audience).unwrap_or(home).posts;
        posts[posts.partition_point(|(_, post)| holds_up(post.earliest))].0
    }

    /// Sends off the posts of a worker that has run. If it `needs` a safe time, it is freed once it can know that.
    #[inline(always)]
    pub(super) fn dispatch(&mut self, scheduler: &mut Scheduler, id: usize, needs: Option<SimTime>) {
        let station = &mut self.stations[id];
        station.needs = needs;
        if let Some(arrival) = station.away.as_mut().and_then(Outbox::next_to_schedule) {
            self.agenda.add(arrival, id, Due::Away);
        }
        self.schedule(scheduler, id);
    }

    /// Delivers posts until a blocked worker takes the look that frees it, and returns that worker.
    #[inline(always)]
    pub(super) fn next_freed(&mut self, scheduler: &mut Scheduler) -> Option<usize> {
        loop {
            match self.agenda.take()? {
                (_, writer, Due::Home) => self.deliver_home(scheduler, writer),
                (_, writer, Due::Away) => self.deliver_away(scheduler, writer),
                (time, id, Due::Look) => {
                    self.look(scheduler, id, time);
                    return Some(id);
                }
            }
        }
    }

    /// Delivers the posts that arrive by `time`, where no worker waits to be freed.
    pub(super) fn deliver_until(&mut self, scheduler: &mut Scheduler, time: Nanos) {
        while let Some((_, writer, due)) = self.agenda.take_by(time) {
            if due == Due::Home { self.deliver_home(scheduler, writer) } else { self.deliver_away(scheduler, writer) }
        }
    }

    /// Has a worker take in what has arrived by `time`, and returns whether there was anything.
    #[inline(always)]
    pub(super) fn look(&mut self, scheduler: &mut Scheduler, id: usize, time: Nanos) -> bool {
        let Station { reader, earliest_elsewhere, audience, trail, .. } = &mut self.stations[id];
        let Audience { feed, trails, .. } = &self.audiences[*audience];
        let (senders, traffic) = reader.look(feed, time);
        trails[*trail].prices.pay(&mut scheduler.cpu(id), senders, traffic);
        *earliest_elsewhere = feed.earliest_but(id, reader.next);
        senders > 0
    }

    #[inline(always)]
    fn deliver_home(&mut self, scheduler: &mut Scheduler, writer: usize) {
        let Station { home, reader, audience, is_reading, .. } = &mut self.stations[writer];
        let (audience, (arrival, post)) = (*audience, home.take_scheduled());
        if *is_reading {
            reader.own.push_back(self.audiences[audience].feed.end());
        }
        self.deliver(scheduler, audience, writer, arrival, post);
        self.schedule(scheduler, writer);
    }

    #[inline(never)]
    fn deliver_away(&mut self, scheduler: &mut Scheduler, writer: usize) {
        let Station { away, audience: home, .. } = &mut self.stations[writer];
        let (home, outbox) = (*home, away.as_mut().expect("it is on the agenda"));
        let (arrival, post) = outbox.take_scheduled();
        if let Some(next) = outbox.next_to_schedule() {
            self.agenda.add(next, writer, Due::Away);
        }
        for audience in (0..self.audiences.len()).filter(|&audience| audience != home) {
            self.deliver(scheduler, audience, writer, arrival, post);
        }
    }

    /// Adds a post to a feed, and frees the workers that waited for it.
    #[inline(always)]
    fn deliver(&mut self, scheduler: &mut Scheduler, audience: usize, writer: usize, arrival: Nanos, post: Post) {
        let audience = &mut self.audiences[audience];
        if audience.feed.kept() >= audience.trim_at {
            audience.trim(&self.stations);
        }
        let Audience { feed, watchers, trails, .. } = audience;
        let place = feed.end();
        feed.push(writer, arrival, post);
        let safe_time = feed.earliest() + self.lookahead;
        while let Some((_, id)) = watchers.pop_front_if(|&mut (needs, _)| needs <= safe_time) {
            let Station { reader, trail, .. } = &mut self.stations[id];
            self.agenda.add(trails[*trail].wait_for(place, feed, reader, &mut scheduler.cpu(id)), id, Due::Look);
        }
    }

    /// Puts a worker's next post on the agenda. After the last, it waits for the safe time that it needs.
    #[inline(always)]
    fn schedule(&mut self, scheduler: &mut Scheduler, id: usize) {
        let Station { home, needs, reader, audience, trail, .. } = &mut self.stations[id];
        if let Some(arrival) = home.next_to_schedule() {
            return self.agenda.add(arrival, id, Due::Home);
        }
        let Some(needs) = *needs else { return };
        let Audience { feed, watchers, trails, .. } = &mut self.audiences[*audience];
        let holds_up = |clock: SimTime| clock + self.lookahead < needs;
        if holds_up(feed.earliest()) {
            // A worker that has just run mostly needs a later time than those that wait already.
            let mut place = watchers.len();
            watchers.push_back((needs, id));
            while place > 0 && watchers[place - 1].0 > needs {
                watchers.swap(place - 1, place);
                place -= 1;
            }
            return;
        }
        let mut cpu = scheduler.cpu(id);
        let needed = feed.last_needed(id, cpu.now(), holds_up);
        let look = needed.map_or(cpu.now(), |needed| trails[*trail].wait_for(needed, feed, reader, &mut cpu));
        self.agenda.add(look, id, Due::Look);
    }
}

impl Audience {
    #[cold]
    fn trim(&mut self, stations: &[Station]) {
        let readers = self.members.iter().map(|&id| &stations[id]).filter(|station| station.is_reading);
        let read = readers.map(|station| station.reader.next).min().unwrap_or(self.feed.end());
        self.feed.forget(read);
        self.trails.iter_mut().for_each(|trail| trail.restart(read));
        self.trim_at = TRIM_AT + 2 * self.feed.kept() + self.members.len();
    }
}
