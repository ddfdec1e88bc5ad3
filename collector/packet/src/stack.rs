//! The layers of one region's nodes.
//!
//! Each layer keeps all its nodes in one array. So a node costs no box and no pointer, any layers compose without
//! being compiled together, and a call always goes to the same model and is predicted.

use std::sync::Mutex;

use simval_field::cache::{prefetch, table};
use simval_trace::NodeId;

use crate::kernel::{Kernel, Kind};
use crate::{Application, Context, Mac, Routing, Transport};

/// One of the four traits that a node's stack is made of.
pub trait Layer: 'static {
    /// The layers over this one.
    type Above: Send;
    /// The kind of its timers.
    const TIMER: Kind;
}

/// One model's state for each node.
pub(crate) trait Instances<L: Layer + ?Sized>: Send {
    /// The node at `index`.
    fn at(&mut self, index: usize) -> &mut L;
    /// Calls the node's `timer`. Most events are timers, and this way they take one indirect call and not two.
    fn timer(&mut self, index: usize, cx: &mut Context<'_, L>, token: u32);
    /// Says that the node at `index` will soon be needed.
    fn prefetch(&self, index: usize);
}

macro_rules! layer {
    ($layer:ident, $above:ty, $timer:ident) => {
        impl Layer for dyn $layer {
            type Above = $above;
            const TIMER: Kind = Kind::$timer;
        }

        impl<M: $layer> Instances<dyn $layer> for Vec<M> {
            fn at(&mut self, index: usize) -> &mut dyn $layer {
                &mut self[index]
            }

            fn timer(&mut self, index: usize, cx: &mut Context<'_, dyn $layer>, token: u32) {
                self[index].timer(cx, token);
            }

            fn prefetch(&self, index: usize) {
                prefetch(&self[index]);
            }
        }
    };
}

layer!(Mac, Stack<dyn Routing>, MacTimer);
layer!(Routing, Stack<dyn Transport>, RoutingTimer);
layer!(Transport, Stack<dyn Application>, TransportTimer);
layer!(Application, (), ApplicationTimer);

/// A layer and those over it.
pub struct Stack<L: Layer + ?Sized> {
    pub(crate) nodes: Box<dyn Instances<L>>,
    pub(crate) above: L::Above,
}

impl<L: Layer + ?Sized> Stack<L> {
    /// Enters this layer of `node`.
    #[inline]
    pub(crate) fn enter(&mut self, kernel: &mut Kernel, node: NodeId, call: impl FnOnce(&mut L, &mut Context<'_, L>)) {
        let index = kernel.index(node);
        call(self.nodes.at(index), &mut Context { kernel, node, above: &mut self.above });
    }

    #[inline]
    pub(crate) fn timer(&mut self, kernel: &mut Kernel, node: NodeId, token: u32) {
        self.nodes.timer(kernel.index(node), &mut Context { kernel, node, above: &mut self.above }, token);
    }
}

/// A model as a scenario has set it up. Each node starts as a clone of it.
pub(crate) struct Prototype<L: Layer + ?Sized> {
    pub(crate) bytes_per_node: usize,
    clones: Box<dyn Fn(usize) -> Box<dyn Instances<L>> + Send + Sync>,
}

impl<L: Layer + ?Sized> Prototype<L> {
    pub(crate) fn new<M: Clone + Send + 'static>(model: M) -> Self
    where
        Vec<M>: Instances<L>,
    {
        // The lock spares a model from being `Sync`, which a future seldom is.
        let model = Mutex::new(model);
        let clones = move |nodes| -> Box<dyn Instances<L>> {
            let model = model.lock().expect("cloning a model does not panic").clone();
            Box::new(table(std::iter::repeat_n(model, nodes)))
        };
        Self { bytes_per_node: size_of::<M>(), clones: Box::new(clones) }
    }

    pub(crate) fn stack(&self, nodes: usize, above: L::Above) -> Stack<L> {
        Stack { nodes: (self.clones)(nodes), above }
    }

    /// Asks the model something that is the same for all nodes.
    pub(crate) fn ask<T>(&self, question: impl FnOnce(&L) -> T) -> T {
        question((self.clones)(1).at(0))
    }
}
