//! Decides what each field is: a message, a part of the model's own event queue, or shared state of some role.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use regex_lite::Regex;
use rustc_hash::{FxHashMap, FxHashSet};
use simval_ideal_trace::StateRole;

use super::fields::{Field, Fields};
use super::log::{Flag, Named, Object, Storage};
use super::sites::{Place, Site};
use super::source::{self, Sources, last_word, pattern};

/// The other members of an event lie within this many bytes of its cause.
const EVENT_BYTES: u32 = 64;
/// A variable that equals the time in fewer writes than this may do so by chance.
const LEAST_TICKS: u64 = 8;

static GENERATOR: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?i)(?:^|[^a-z]|[dlpsu])rand|rng|seed|lcg|pcg|xorshift|xoshiro|splitmix|mt19937|mersenne|congruential|_distribution",
    )
});
static CHECKSUM: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?i)hash|sum|digest|crc|check|total"));
static SCHEDULER: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?i)push|pop|sched|queue|insert|post|send|emit|sift|heap|event|alloc|free|release|cancel|swap|^(?:add|put|take|next)$",
    )
});
static QUEUE_INDEX: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?i)head|tail|size|len|top|seq|order|used|pending|queue|front|back|free|^n$|^n_?ev|^q_?n$|^count$|next_?id",
    )
});

static LOOP_HEADER: LazyLock<Regex> = LazyLock::new(|| pattern(r"^(?:for|while)\s*\(.*\)\s*\{?$"));

pub(super) enum Finding {
    /// Handed over with a message, or a temporary.
    Harmless,
    /// Several nodes change it, but it looks like a part of the event queue or the loop, which an engine replaces.
    Scheduler(String),
    Shared {
        name: String,
        role: StateRole,
        place: Place,
    },
}

pub(super) struct Judge<'a> {
    all: &'a Fields,
    sites: &'a [Site],
    sources: &'a Sources,
    /// For each object that holds ids of events: the first and the last offset of each field that does.
    id_spans: FxHashMap<u32, Vec<(u32, u32)>>,
    /// The lines and the functions that touch such an id, or a pointer to one.
    queue_places: BTreeSet<&'a Place>,
    queue_functions: FxHashSet<&'a str>,
    queue_families: FxHashSet<usize>,
    message_families: FxHashSet<usize>,
}

impl<'a> Judge<'a> {
    pub(super) fn new(all: &'a Fields, sites: &'a [Site], sources: &'a Sources) -> Self {
        let (id_spans, queue_places, queue_functions, queue_families, message_families) = Default::default();
        let mut judge =
            Self { all, sites, sources, id_spans, queue_places, queue_functions, queue_families, message_families };
        for field in &all.fields {
            let with_ids: Vec<_> = field.cells.iter().filter(|cell| all.cells[cell].holds_id).collect();
            for cells in with_ids.chunk_by(|a, b| a.0 == b.0) {
                judge.id_spans.entry(cells[0].0).or_default().push((cells[0].1, cells[cells.len() - 1].1));
            }
            if field.counts.flows > 0 && !judge.couples(field) {
                judge.message_families.insert(field.family);
            }
        }
        for field in all.fields.iter().filter(|field| field.counts.all > 0) {
            if judge.is_of_events(field) {
                judge.queue_places.extend(judge.places(field));
                judge.queue_families.insert(field.family);
            }
        }
        judge.queue_functions = judge.queue_places.iter().map(|place| &*place.function).collect();
        judge
    }

    pub(super) fn finding(&self, field: &Field) -> Finding {
        let (counts, storage) = (&field.counts, self.all.families[field.family].storage);
        let is_scratch = counts.flows == 0
            && counts.overwrites > 0
            && matches!(storage, Storage::Static | Storage::HeapOfSetup)
            && !self.message_families.contains(&field.family);
        if !is_scratch && !self.couples(field) {
            return Finding::Harmless;
        }
        let place = self.main_place(field).clone();
        let (name, word) = self.name(field, &place);
        let role = match () {
            _ if self.is_of_events(field) => return Finding::Scheduler(name),
            _ if counts.with(Flag::Draws) > 0 => StateRole::Random,
            _ if !is_scratch && self.only_counts(field, &word) => StateRole::Counter,
            _ if !is_scratch && self.is_generator(field, &name, &place) => StateRole::Random,
            _ if self.is_schedulers(field, &word) => return Finding::Scheduler(name),
            _ if is_scratch => StateRole::Scratch,
            _ => StateRole::Coupling,
        };
        Finding::Shared { name, role, place }
    }

    fn sites(&self, field: &Field) -> impl Iterator<Item = &'a Site> {
        let sites = self.sites;
        field.by_site.keys().map(move |&site| &sites[site as usize])
    }

    fn places(&self, field: &Field) -> Vec<&'a Place> {
        self.sites(field).map(|site| &site.places[0]).collect()
    }

    /// The line that writes it most often.
    fn main_place(&self, field: &Field) -> &'a Place {
        let busiest = field.by_site.iter().max_by_key(|(_, counts)| (counts.writes, counts.all));
        &self.sites[*busiest.expect("a field has an access").0 as usize].places[0]
    }

    /// Whether a value passes from node to node other than as a message does.
    ///
    /// Messages may order all the uses of a single variable by chance, as when one token goes round a ring. So may they
    /// the reads of a neighbour's field. But a message is not overwritten while its receiver may still need it.
    fn couples(&self, field: &Field) -> bool {
        let storage = self.all.families[field.family].storage;
        let is_one_variable = field.cells.len() == 1 && matches!(storage, Storage::Static | Storage::Stack);
        let is_neighbours = |cell| self.all.cells[cell].users.len() <= 2 && self.all.cells[cell].is_overwritten_unasked;
        field.counts.flows > 0
            && (field.counts.unordered_flows > 0 || is_one_variable || field.cells.iter().all(is_neighbours))
    }

    /// Whether it is an event's id, a pointer to an event, or another member of an event.
    fn is_of_events(&self, field: &Field) -> bool {
        let counts = &field.counts;
        let is_new_block = self.all.families[field.family].storage == Storage::HeapOfEvent;
        let is_among_ids = |&(object, offset): &(u32, u32)| {
            let mut spans = self.id_spans.get(&object).into_iter().flatten();
            spans.any(|&(first, last)| {
                let is_near = offset + EVENT_BYTES > first && offset < last + EVENT_BYTES;
                is_new_block || is_near && (counts.updates == 0 || first < last && field.cells.len() > 1)
            })
        };
        counts.with(Flag::HoldsId) > 0
            || 4 * counts.with(Flag::PointsToId) >= counts.all
            || 2 * field.cells.iter().filter(|cell| is_among_ids(cell)).count() >= field.cells.len()
    }

    /// Whether it is the clock, a variable of the event loop, or something by which the queue is kept.
    fn is_schedulers(&self, field: &Field, word: &str) -> bool {
        let (counts, family) = (&field.counts, &self.all.families[field.family]);
        let is_clock = counts.writes >= LEAST_TICKS && 10 * counts.with(Flag::HoldsClock) >= 9 * counts.writes;
        let is_in_header = |place: &&Place| LOOP_HEADER.is_match(&self.sources.line(place));
        let is_passed_on = counts.updates == 0 && counts.late_flows == 0;
        let is_loops =
            family.storage == Storage::Stack && (is_passed_on || self.places(field).iter().all(is_in_header));
        let keeps_queue = |site: &Site| {
            let is_queue_function = |place: &Place| {
                self.queue_functions.contains(&*place.function) && SCHEDULER.is_match(plain_function(&place.function))
            };
            // A handler may be called `on_event`, so its variables must be named like a queue's too.
            let is_plainly_so = |place: &Place| !place.function.to_lowercase().contains("event");
            let is_index = QUEUE_INDEX.is_match(word);
            site.places.iter().any(|place| is_queue_function(place) && (is_index || is_plainly_so(place)))
                || is_index && self.queue_places.contains(&site.places[0])
                || site.library_function.is_some() && self.queue_families.contains(&field.family)
        };
        let mut writers = field.by_site.iter().filter(|(_, counts)| counts.writes > 0);
        let is_queues = counts.writes > 0 && writers.all(|(&site, _)| keeps_queue(&self.sites[site as usize]));
        is_clock || is_loops || is_queues
    }

    fn only_counts(&self, field: &Field, word: &str) -> bool {
        match self.all.families[field.family].named {
            Named::State => field.counts.with(Flag::Adds) == field.counts.all,
            _ => self.places(field).into_iter().all(|place| self.sources.only_adds(place, word)),
        }
    }

    fn is_generator(&self, field: &Field, name: &str, place: &Place) -> bool {
        let counts = &field.counts;
        let mut libraries = self.sites(field).filter_map(|site| site.library_function.as_deref());
        let is_stirred = counts.writes > 0 && 2 * counts.updates >= counts.writes;
        let is_scrambled = 10 * counts.with(Flag::Scrambles) >= 8 * counts.writes && !CHECKSUM.is_match(name);
        libraries.any(|function| GENERATOR.is_match(function))
            || is_stirred
                && (GENERATOR.is_match(name) || GENERATOR.is_match(plain_function(&place.function)) || is_scrambled)
    }

    /// Its name, and the word by which the source refers to it.
    fn name(&self, field: &Field, place: &Place) -> (String, String) {
        let Object { name, named, allocation, .. } = &self.all.families[field.family];
        let of_allocation = || {
            let mut callers = self.sites[*allocation as usize].places.iter().take(2);
            callers.find_map(|place| source::allocated_to(&self.sources.line(place)))
        };
        let base = Some(name.clone()).filter(|name| !name.is_empty()).or_else(of_allocation).unwrap_or_default();
        let writes = field.counts.writes > 0 && *named != Named::State;
        let line = self.sources.line(place);
        let index = source::advanced_index(&line).filter(|index| {
            field.cells.len() == 1 && (base.is_empty() || index.contains(last_word(&base)) || index.contains('>'))
        });
        let target = index.or_else(|| source::target(&line, last_word(&base))).filter(|_| writes).unwrap_or_default();
        let word = last_word(if target.is_empty() { &base } else { &target });
        let is_member = target.contains(['.', '>']) || place.function.contains("::") && base.is_empty();
        let name = match named {
            _ if base.is_empty() && target.is_empty() => format!("memory_of_{}", plain_function(&place.function)),
            _ if base.is_empty() => target.replace("->", ".").replace("[]", ""),
            _ if word == last_word(&base) => base.clone(),
            Named::Class => format!("{base}::{word}"),
            _ if is_member => format!("{base}.{word}"),
            _ => base.clone(),
        };
        (name.split_whitespace().collect(), word.to_owned())
    }
}

/// `Queue::push(Event const&)` becomes `push`.
fn plain_function(function: &str) -> &str {
    last_word(function.trim_start_matches("(anonymous namespace)").split('(').next().unwrap_or(function))
}
