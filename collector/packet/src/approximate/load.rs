//! Tells when the network's load has changed.

/// How far chance may take a count of packets from its mean, in standard deviations of a Poisson count.
const CHANCE: f64 = 3.0;

/// Compares the packets of each heartbeat with the mean of those that the samples come from.
///
/// Blum and others compare each heartbeat with the last, which misses a slow drift and takes chance for change. Here
/// what lies beyond the threshold is summed until it is more than chance explains (Page's cumulative sum).
#[derive(Default)]
pub(super) struct Load {
    /// The packets since the last heartbeat.
    pub(super) latest: u64,
    packets: u64,
    heartbeats: u64,
    above: f64,
    below: f64,
}

impl Load {
    /// Makes a heartbeat's packets part of the mean.
    pub(super) fn learn(&mut self, packets: u64) {
        self.packets += packets;
        self.heartbeats += 1;
    }

    /// `threshold` is the share of the mean by which the load may differ for ever.
    pub(super) fn has_changed(&mut self, packets: u64, threshold: f64) -> bool {
        if self.heartbeats == 0 {
            return false;
        }
        let mean = self.packets as f64 / self.heartbeats as f64;
        self.above = (self.above + packets as f64 - mean * (1.0 + threshold)).max(0.0);
        self.below = (self.below + mean * (1.0 - threshold) - packets as f64).max(0.0);
        self.above.max(self.below) > CHANCE * (mean + 1.0).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn first_alarm(packets: impl Fn(u64) -> u64) -> Option<u64> {
        let mut load = Load::default();
        load.learn(400);
        (0..1000).find(|&heartbeat| load.has_changed(packets(heartbeat), 0.05))
    }

    #[test]
    fn a_step_is_seen_at_once_a_drift_in_time_and_chance_never() {
        assert_eq!(first_alarm(|heartbeat| if heartbeat < 7 { 400 } else { 300 }), Some(7));
        // One packet more each time is past the threshold from 20 on, and 1 + 2 + ... + 11 is the first sum over 60.
        assert_eq!(first_alarm(|heartbeat| 400 + heartbeat), Some(31));
        assert_eq!(first_alarm(|heartbeat| 350 + 100 * (heartbeat % 2)), None);
    }
}
