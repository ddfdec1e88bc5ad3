//! What an `async` application sees of its node: a clock, sockets and tasks.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};

use fastrand::Rng;
use rustc_hash::FxHashMap;
use simval_trace::{NodeId, SimSpan, SimTime};

use super::ApplicationContext;
use crate::{Address, Payload};

/// A sender waits while the transport holds this much for the same peer.
const SEND_BUFFER_BYTES: u64 = 1 << 17;

pub(super) type Task = Pin<Box<dyn Future<Output = ()> + Send>>;

/// Where a node's tasks and the simulation leave things for each other.
pub(super) struct Desk {
    pub(super) now: SimTime,
    pub(super) outgoing: Vec<(Address, Payload)>,
    pub(super) alarms: Vec<SimTime>,
    pub(super) spawned: Vec<Task>,
    /// Something has happened that a task may be waiting for.
    pub(super) has_news: bool,
    wakers: Vec<Waker>,
    inboxes: FxHashMap<u16, VecDeque<(NodeId, Payload)>>,
    backlogs: FxHashMap<NodeId, u64>,
    random: Rng,
}

impl Desk {
    /// A message for a port that is not bound is lost.
    pub(super) fn take_message(&mut self, from: NodeId, payload: &Payload) {
        if let Some(inbox) = self.inboxes.get_mut(&payload.port()) {
            inbox.push_back((from, payload.clone()));
            self.has_news = true;
        }
    }

    pub(super) fn take_backlog(&mut self, to: NodeId, bytes: u64) {
        self.has_news |= self.backlogs.insert(to, bytes).is_some_and(|before| before > bytes);
    }

    pub(super) fn take_wakers(&mut self) -> Vec<Waker> {
        if std::mem::take(&mut self.has_news) { std::mem::take(&mut self.wakers) } else { Vec::new() }
    }
}

/// A [`Program`](crate::Program)'s handle on its node.
#[derive(Clone)]
pub struct Host {
    node: NodeId,
    nodes: usize,
    desk: Arc<Mutex<Desk>>,
}

impl Host {
    pub(super) fn new(cx: &ApplicationContext<'_>) -> Self {
        let desk = Desk {
            now: cx.now(),
            outgoing: Vec::new(),
            alarms: Vec::new(),
            spawned: Vec::new(),
            has_news: false,
            wakers: Vec::new(),
            inboxes: FxHashMap::default(),
            backlogs: FxHashMap::default(),
            random: cx.fixed_random(0),
        };
        Self { node: cx.node(), nodes: cx.nodes(), desk: Arc::new(Mutex::new(desk)) }
    }

    pub(super) fn with<T>(&self, action: impl FnOnce(&mut Desk) -> T) -> T {
        action(&mut self.desk.lock().expect("nothing panics at the desk"))
    }

    /// Waits until `attempt` succeeds.
    async fn until<T>(&self, mut attempt: impl FnMut(&mut Desk) -> Option<T>) -> T {
        let mut poll = |desk: &mut Desk, waker: &Waker| match attempt(desk) {
            Some(result) => Poll::Ready(result),
            None => {
                if !desk.wakers.iter().any(|known| known.will_wake(waker)) {
                    desk.wakers.push(waker.clone());
                }
                Poll::Pending
            }
        };
        poll_fn(|task| self.with(|desk| poll(desk, task.waker()))).await
    }

    /// This node's id.
    pub fn node(&self) -> NodeId {
        self.node
    }

    /// How many nodes the network has.
    pub fn nodes(&self) -> usize {
        self.nodes
    }

    /// The simulation time.
    pub fn now(&self) -> SimTime {
        self.with(|desk| desk.now)
    }

    /// The next of this node's random numbers, from 0 up to 1.
    pub fn random(&self) -> f64 {
        self.with(|desk| desk.random.f64())
    }

    /// Lets `span` of simulation time pass.
    pub async fn sleep(&self, span: SimSpan) {
        let end = self.now() + span;
        self.with(|desk| desk.alarms.push(end));
        self.until(|desk| (desk.now >= end).then_some(())).await;
    }

    /// Waits for `future`, but for no longer than `span`.
    pub async fn timeout<T>(&self, span: SimSpan, future: impl Future<Output = T>) -> Option<T> {
        let (mut future, mut sleep) = (pin!(future), pin!(self.sleep(span)));
        poll_fn(|task| match future.as_mut().poll(task) {
            Poll::Ready(result) => Poll::Ready(Some(result)),
            Poll::Pending => sleep.as_mut().poll(task).map(|()| None),
        })
        .await
    }

    /// Runs `task` on this node, beside the others.
    pub fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        self.with(|desk| desk.spawned.push(Box::pin(task)));
    }

    /// A socket that talks to the same port on other nodes. From now on, messages for the port are kept.
    pub fn bind(&self, port: u16) -> Socket {
        self.with(|desk| _ = desk.inboxes.entry(port).or_default());
        Socket { host: self.clone(), port }
    }
}

/// One port of a node. The scenario's transport decides whether messages are datagrams, or reliable and in order.
#[derive(Clone)]
pub struct Socket {
    host: Host,
    port: u16,
}

impl Socket {
    /// Sends one message. Over a reliable transport it first waits while 128 KiB for that node are not yet through.
    pub async fn send_to(&self, to: impl Into<Address>, data: impl Into<Vec<u8>>) {
        let (to, payload) = (to.into(), Payload::new(data).for_port(self.port));
        let has_room = |desk: &mut Desk| {
            let backlog = to.node().and_then(|peer| desk.backlogs.get(&peer));
            backlog.is_none_or(|&bytes| bytes < SEND_BUFFER_BYTES).then_some(())
        };
        self.host.until(has_room).await;
        self.host.with(|desk| {
            desk.outgoing.push((to, payload));
            desk.alarms.push(desk.now);
        });
        // The transport takes this message, and reports its backlog, before the task can send another.
        self.host.until(|desk| desk.outgoing.is_empty().then_some(())).await;
    }

    /// Waits for the next message, and returns it after its sender.
    pub async fn receive(&self) -> (NodeId, Payload) {
        self.host.until(|desk| desk.inboxes.get_mut(&self.port)?.pop_front()).await
    }
}
