//! The conservative protocol where every node hears every other.
//!
//! The real workers send each clock to all the others, and a blocked one wakes for each message. Playing that step by
//! step would cost the square of the workers for each event. Here a post is played once, and a wait is one step:
//!
//! 1. A worker runs until it is blocked, and its posts wait in its [`station`].
//! 2. Each post enters a [`feed`] when it arrives, in wall-clock order. The feed keeps the earliest clock of all.
//! 3. When that clock is late enough for a blocked worker, it is charged for its looks meanwhile ([`polling`]).
//! 4. It takes the look that frees it, and runs again.
//!
//! A worker is watched from the arrival of its own last post, so that its own clock never holds it up in the feed. Its
//! next look may then lie a little in the past. No other worker can tell, since what it sends next arrives later still.

mod crowd;
mod feed;
mod medium;
mod polling;
mod station;

use self::medium::Medium;
use super::conservative::{Announcing, Worker};
use super::network::Network;
use crate::{Error, Scheduler};

/// With more workers than this, an idle one takes in its messages in batches: see [`crowd`].
const MOST_POLLING: usize = 32;

/// Each host's feed keeps a clock for each worker, which then takes up to a gibibyte.
const MOST_WORKERS: usize = 8192;

pub(super) fn drive(
    network: &Network<'_>,
    workers: &mut [Worker<'_, impl Announcing>],
    scheduler: &mut Scheduler,
) -> Result<(), Error> {
    if workers.len() > MOST_WORKERS {
        return Err(Error::Crowd { workers: workers.len(), most: MOST_WORKERS });
    }
    let (mut medium, mut unstarted) = (Medium::new(network, scheduler), 0..workers.len());
    if workers.len() > MOST_POLLING {
        crowd::drive(medium, workers, scheduler);
        return Ok(());
    }
    while let Some(id) = unstarted.next().or_else(|| medium.next_freed(scheduler)) {
        workers[id].run(&mut scheduler.cpu(id), &mut medium.stations[id]);
        medium.stations[id].is_reading = !workers[id].has_finished();
        medium.dispatch(scheduler, id, workers[id].needs());
    }
    Ok(())
}
