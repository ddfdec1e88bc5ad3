//! Takes the workers' full buffers to the trace's file.

use std::sync::{Mutex, mpsc};

use simval_files::Result;
use simval_trace::{ChannelRows, ChannelWriter};

/// How many full buffers may wait for the writing thread before a worker waits too.
const WAITING: usize = 4;

pub(crate) type Sink<'a> = &'a (dyn Fn(&mut ChannelRows) + Sync);

/// Calls `run` with a sink that writes to `writer`. If that fails, `cancel` is called and later rows are dropped.
///
/// With a core to spare a thread of its own writes. Without one it would take a worker's core in the middle of its work,
/// so each worker writes for itself, during a pause.
pub(crate) fn spooled<T>(
    writer: ChannelWriter,
    has_spare_core: bool,
    cancel: impl Fn() + Sync,
    run: impl FnOnce(Sink<'_>) -> T,
) -> Result<(ChannelWriter, T)> {
    let writer = Mutex::new(Ok(writer));
    let write = |rows: &mut ChannelRows| {
        let mut writer = writer.lock().expect("writing does not panic");
        if let Ok(open) = &mut *writer
            && let Err(error) = open.write(rows)
        {
            *writer = Err(error);
            cancel();
        }
    };
    let result = if has_spare_core { on_own_thread(&write, run) } else { run(&write) };
    Ok((writer.into_inner().expect("writing does not panic")?, result))
}

fn on_own_thread<T>(write: Sink<'_>, run: impl FnOnce(Sink<'_>) -> T) -> T {
    let (hand_over, full) = mpsc::sync_channel::<ChannelRows>(WAITING);
    std::thread::scope(|scope| {
        scope.spawn(|| full.into_iter().for_each(|mut rows| write(&mut rows)));
        // The worker keeps its own buffer and hands over a copy. Filling one that another core has read would stall the
        // work that is being timed.
        run(&move |rows| hand_over.send(rows.clone()).expect("the writing thread outlives the run"))
    })
}
