//! Runs an `async fn` as a node's application. The compiler makes the continuations that JiST has to rewrite code for.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{self, Wake, Waker};

use simval_trace::NodeId;

use super::host::{Desk, Host, Task};
use super::{Application, ApplicationContext};
use crate::Payload;

/// An application written as ordinary code, which sends, receives and sleeps in simulation time.
///
/// Every node runs the same function on its own [`Host`]. Code between two `await`s takes no simulation time. It must
/// wait only for its host and its own tasks, and take randomness only from its host, or runs will not repeat.
///
/// ```
/// use simval_packet::{Host, Models, NodeId, Program, seconds};
///
/// async fn ping(host: Host) {
///     let socket = host.bind(7);
///     if host.node() == NodeId(0) {
///         socket.send_to(NodeId(1), "ping").await;
///         let answer = host.timeout(seconds(1.0), socket.receive()).await;
///         assert_eq!(answer.unwrap().1.data(), b"pong");
///     } else {
///         let (from, _) = socket.receive().await;
///         socket.send_to(from, "pong").await;
///     }
/// }
///
/// let mut models = Models::new();
/// models.add_application("ping", |_| Ok(Program::new(ping)));
/// let scenario = models.parse("node_count = 2 \n seconds = 2 \n application = 'ping'")?;
/// assert_eq!(scenario.run()?.delivered, 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Program {
    main: Arc<dyn Fn(Host) -> Task + Send + Sync>,
    running: Option<Box<Running>>,
}

struct Running {
    host: Host,
    tasks: Vec<Task>,
    woken: Arc<Woken>,
}

/// Whether any of a node's tasks may be able to go on.
#[derive(Default)]
struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Relaxed);
    }
}

impl Program {
    /// An application in which each node runs `main`.
    pub fn new<F: Future<Output = ()> + Send + 'static>(main: impl Fn(Host) -> F + Send + Sync + 'static) -> Self {
        Self { main: Arc::new(move |host| Box::pin(main(host))), running: None }
    }

    /// Tells the host of `news`, runs the tasks until all wait, and carries out what they asked for.
    fn resume(&mut self, cx: &mut ApplicationContext<'_>, news: impl FnOnce(&mut Desk)) {
        let Some(Running { host, tasks, woken }) = self.running.as_deref_mut() else { return };
        host.with(|desk| {
            desk.now = cx.now();
            news(desk);
        });
        let waker = Waker::from(Arc::clone(woken));
        loop {
            let (waiting, spawned) = host.with(|desk| (desk.take_wakers(), std::mem::take(&mut desk.spawned)));
            waiting.into_iter().for_each(Waker::wake);
            if !woken.0.swap(false, Relaxed) && spawned.is_empty() {
                break;
            }
            tasks.extend(spawned);
            tasks.retain_mut(|task| task.as_mut().poll(&mut task::Context::from_waker(&waker)).is_pending());
        }
        host.with(|desk| {
            desk.outgoing.drain(..).for_each(|(to, payload)| cx.send(to, payload));
            desk.alarms.drain(..).for_each(|at| cx.set_timer(at, 0));
        });
    }
}

/// A clone has not started.
impl Clone for Program {
    fn clone(&self) -> Self {
        Self { main: Arc::clone(&self.main), running: None }
    }
}

impl Application for Program {
    fn start(&mut self, cx: &mut ApplicationContext<'_>) {
        let host = Host::new(cx);
        host.spawn((self.main)(host.clone()));
        self.running = Some(Box::new(Running { host, tasks: Vec::new(), woken: Arc::default() }));
        self.resume(cx, |_| {});
    }

    fn receive(&mut self, cx: &mut ApplicationContext<'_>, from: NodeId, payload: &Payload) {
        self.resume(cx, |desk| desk.take_message(from, payload));
    }

    fn timer(&mut self, cx: &mut ApplicationContext<'_>, _: u32) {
        self.resume(cx, |desk| desk.has_news = true);
    }

    fn backlog(&mut self, cx: &mut ApplicationContext<'_>, to: NodeId, bytes: u64) {
        self.resume(cx, |desk| desk.take_backlog(to, bytes));
    }
}
