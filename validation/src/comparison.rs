//! A prediction beside its measurement.

use serde::Serialize;
use simval_antrace::Prediction;
use simval_ideal_trace::IdealTrace;

use crate::conditions::Conditions;
use crate::trial::Series;

/// How one protocol on so many CPUs was predicted to do, and how it did. Each error is a signed fraction: predicted
/// over measured, less one.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The protocol's name.
    pub protocol: &'static str,
    /// How many workers ran.
    pub cpus: usize,
    /// The predicted time.
    pub predicted_ns: u64,
    /// The median time of the runs that were made in the same state of the machine as the trace and the profile.
    pub measured_ns: u64,
    /// The error of the time.
    pub error: f64,
    /// Whether an excerpt ran with time stretched, because the machine has too few cores. All times are then stretched.
    pub dilated: bool,
    /// By how much time was stretched.
    pub dilation: Option<f64>,
    /// How many runs were timed.
    pub runs: usize,
    /// How many of them count, having been made in the same state of the machine as the trace and the profile.
    pub runs_compared: usize,
    /// Half the distance between the quartiles of those, as a fraction of their median.
    pub spread: f64,
    /// Their lower quartile.
    pub measured_low_ns: u64,
    /// Their upper quartile.
    pub measured_high_ns: u64,
    /// The median time of all the runs, whatever state they met.
    pub all_runs_median_ns: u64,
    /// The prediction with the costs at the low end of the profile's spread.
    pub predicted_low_ns: u64,
    /// The prediction with the costs at the high end.
    pub predicted_high_ns: u64,
    /// Predicted synchronisations.
    pub predicted_syncs: u64,
    /// Those of the median run.
    pub measured_syncs: u64,
    /// Their error. A count that is zero in the run has none.
    pub syncs_error: Option<f64>,
    /// Predicted context switches.
    pub predicted_context_switches: u64,
    /// Those of the median run.
    pub measured_context_switches: u64,
    /// Their error.
    pub context_switches_error: Option<f64>,
    /// Predicted rollbacks.
    pub predicted_rollbacks: u64,
    /// Those of the median run.
    pub measured_rollbacks: u64,
    /// Their error.
    pub rollbacks_error: Option<f64>,
    /// In the median run, the share of a transmitting node's rollbacks that withdrew a write.
    pub withdraw_probability: Option<f64>,
    /// The error of a naive prediction: the work divided by the CPUs.
    pub even_split_error: f64,
    /// The error of another: that, or the critical path if it is longer.
    pub critical_path_error: f64,
    /// Whether the profile's costs are extrapolated to this CPU count.
    pub extrapolated: bool,
    /// The profile's name.
    pub profile: String,
}

impl Comparison {
    pub(crate) fn new(
        trace: &IdealTrace,
        prediction: &Prediction,
        series: &Series,
        conditions: Conditions,
        dilation: Option<f64>,
    ) -> Self {
        let stretched = |time: u64| (time as f64 * dilation.unwrap_or(1.0)).round() as u64;
        let kept = series.made_in(conditions);
        let (measured_ns, counts) = (kept.median().effort.wall.0.max(1), kept.median().effort.counts);
        let [low, high] = [0.25, 0.75].map(|quartile| kept.quantile(quartile).effort.wall.0);
        let time_error = |predicted: u64| stretched(predicted) as f64 / measured_ns as f64 - 1.0;
        let count_error =
            |predicted: u64, measured: u64| (measured > 0).then(|| predicted as f64 / measured as f64 - 1.0);
        let even_split = trace.work().0 / prediction.cpus as u64;
        Self {
            protocol: series.settings.protocol.name(),
            cpus: prediction.cpus,
            predicted_ns: stretched(prediction.wall_ns),
            measured_ns,
            error: time_error(prediction.wall_ns),
            dilated: dilation.is_some(),
            dilation,
            runs: series.runs.len(),
            runs_compared: kept.len(),
            spread: (high - low) as f64 / 2.0 / measured_ns as f64,
            measured_low_ns: low,
            measured_high_ns: high,
            all_runs_median_ns: series.made_in(Conditions::default()).median().effort.wall.0,
            predicted_low_ns: stretched(prediction.wall_low_ns),
            predicted_high_ns: stretched(prediction.wall_high_ns),
            predicted_syncs: prediction.syncs,
            measured_syncs: counts.syncs,
            syncs_error: count_error(prediction.syncs, counts.syncs),
            predicted_context_switches: prediction.context_switches,
            measured_context_switches: counts.context_switches,
            context_switches_error: count_error(prediction.context_switches, counts.context_switches),
            predicted_rollbacks: prediction.rollbacks,
            measured_rollbacks: counts.rollbacks,
            rollbacks_error: count_error(prediction.rollbacks, counts.rollbacks),
            withdraw_probability: counts.withdraw_probability(),
            even_split_error: time_error(even_split),
            critical_path_error: time_error(even_split.max(trace.critical_path().length.0)),
            extrapolated: prediction.extrapolated,
            profile: prediction.profile.clone(),
        }
    }
}
