//! Reads the output of `core-to-core-latency --csv`, and finds the cores and their tiers in it.

use simval_files::{Error, Result};

use super::super::Tier;
use super::{HELP, figure};

/// Two latencies belong to different tiers when one is this many times the other.
const TIER_STEP: f64 = 1.4;
/// The hardware threads of one core pass a cache line in under this many nanoseconds.
const SIBLINGS_NS: f64 = 14.0;

/// The tiers of one host. The last one has all its cores.
#[derive(Clone, Debug, Default)]
pub(super) struct Cores {
    pub(super) tiers: Vec<Tier>,
    pub(super) warnings: Vec<String>,
}

/// The lower half of a symmetric matrix, in nanoseconds: row `n` has a figure for each earlier CPU.
struct Matrix(Vec<Vec<f64>>);

impl Cores {
    pub(super) fn read(text: &str) -> Result<Self> {
        let (matrix, mut found) = (Matrix::read(text)?, Self::default());
        let cores = found.without_siblings(&matrix);
        if cores.len() < 2 {
            return Err(Error::invalid("there is no latency between two cores here", HELP));
        }
        found.find_tiers(&matrix, &cores);
        Ok(found)
    }

    /// The first hardware thread of each core. Two CPUs share a core if they are very near, and neither has a clearly
    /// nearer CPU.
    fn without_siblings(&mut self, matrix: &Matrix) -> Vec<usize> {
        let all = Vec::from_iter(0..matrix.0.len());
        let nearest = Vec::from_iter(all.iter().map(|&cpu| matrix.from(cpu, &all).fold(f64::INFINITY, f64::min)));
        let are_siblings = |a: usize, b: usize| {
            let latency = matrix.between(a, b);
            latency < SIBLINGS_NS && latency <= TIER_STEP * nearest[a].min(nearest[b])
        };
        let (cores, threads): (Vec<_>, Vec<_>) =
            all.iter().partition(|&&cpu| (0..cpu).all(|earlier| !are_siblings(cpu, earlier)));
        match threads[..] {
            // A host with hardware threads has them on several cores, so a single pair is more likely a stray figure.
            [cpu] if all.len() > 2 => {
                self.warnings.push(format!(
                    "CPU {cpu} is only {:.0} ns from another CPU, but no other pair is so near; it is counted as a core\n\
                     help: if it is a second hardware thread of a core, give the number of cores with --cpus",
                    nearest[cpu]
                ));
                all
            }
            _ => cores,
        }
    }

    /// Sorts the latencies of all pairs, and ends a tier at each step up. In groups of `n`, each core has `n - 1`
    /// partners, so the number of pairs below a step gives the size of that tier.
    fn find_tiers(&mut self, matrix: &Matrix, cores: &[usize]) {
        let count = cores.len();
        let mut pairs = Vec::from_iter((0..count).flat_map(|place| matrix.from(cores[place], &cores[..place])));
        pairs.sort_by(f64::total_cmp);
        let mut first = 0;
        for end in (1..pairs.len()).filter(|&end| pairs[end] > TIER_STEP * pairs[end - 1]) {
            let inner = self.tiers.last().map_or(1, |tier| tier.cpus);
            let size = (2.0 * end as f64 / count as f64 + 1.0).round() as usize;
            if size <= inner || size >= count {
                continue;
            }
            let latency = pairs[(first + end) / 2];
            let group_of = |&core: &usize| 1 + matrix.from(core, cores).filter(|&ns| ns < pairs[end]).count();
            let is_even = 2 * cores.iter().filter(|core| group_of(core) == size).count() > count;
            if is_even && size.is_multiple_of(inner) && count.is_multiple_of(size) {
                self.tiers.push(Tier { cpus: size, latency });
            } else {
                self.warnings.push(format!(
                    "some groups of cores are {latency:.0} ns apart, but the groups differ in size, so this tier is left out\n\
                     help: predictions on a few cores will be too slow; to describe only equal groups, add [[tiers]] by hand"
                ));
            }
            first = end;
        }
        self.tiers.push(Tier { cpus: count, latency: pairs[(first + pairs.len()) / 2] });
    }
}

impl Matrix {
    fn read(text: &str) -> Result<Self> {
        let separator = [';', '\t'].into_iter().find(|&mark| text.contains(mark)).unwrap_or(',');
        let mut rows: Vec<Vec<f64>> = vec![Vec::new()];
        for (line, number) in text.lines().zip(1..) {
            let cells = line.split(separator).map(|cell| cell.trim().trim_matches('"')).filter(|cell| !cell.is_empty());
            match cells.map(|cell| figure(&cell.replace(',', "."))).collect::<Option<Vec<_>>>() {
                Some(row) if row.len() == rows.len() => rows.push(row),
                Some(row) if row.is_empty() => {}
                None if rows.len() == 1 => {}
                _ => {
                    let what = format!("this row should have {} latencies, one for each earlier core", rows.len());
                    return Err(Error::invalid(what, HELP).at_line(number));
                }
            }
        }
        Ok(Self(rows))
    }

    fn between(&self, a: usize, b: usize) -> f64 {
        self.0[a.max(b)][a.min(b)]
    }

    /// The latency from `cpu` to each other CPU among `others`.
    fn from(&self, cpu: usize, others: &[usize]) -> impl Iterator<Item = f64> {
        others.iter().filter(move |&&other| other != cpu).map(move |&other| self.between(cpu, other))
    }
}
