//! Threads in place of processes, so that studies and tests can cut a grid into blocks without MPI.

use super::post::{Message, Parcel, Post};
use super::{Machine, Ranks};
use crate::error::{Error, Result};
use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, PoisonError};

#[derive(Default)]
struct Mailbox {
    messages: Mutex<VecDeque<Message>>,
    arrival: Condvar,
}

struct Mailboxes {
    own: usize,
    all: Arc<[Mailbox]>,
}

impl Post for Mailboxes {
    fn send(&self, parcels: &[Parcel], is_last: bool, meanwhile: &mut dyn FnMut()) {
        for &Parcel { to, bytes } in parcels {
            let message = Message { from: self.own, is_last, bytes: bytes.into() };
            self.all[to].messages.lock().unwrap_or_else(PoisonError::into_inner).push_back(message);
            self.all[to].arrival.notify_one();
        }
        meanwhile();
    }

    fn receive(&self, from: Option<usize>) -> Message {
        let mailbox = &self.all[self.own];
        let mut messages = mailbox.messages.lock().unwrap_or_else(PoisonError::into_inner);
        loop {
            let place = messages.iter().position(|message| from.is_none_or(|from| from == message.from));
            if let Some(message) = place.and_then(|place| messages.remove(place)) {
                return message;
            }
            messages = mailbox.arrival.wait(messages).unwrap_or_else(PoisonError::into_inner);
        }
    }
}

/// Runs `work` on `count` threads, one per rank, and returns their results.
pub fn on_threads<R: Send>(count: usize, work: impl Fn(&Ranks) -> Result<R> + Sync) -> Vec<Result<R>> {
    let all: Arc<[Mailbox]> = (0..count).map(|_| Mailbox::default()).collect();
    let as_rank = |rank: usize| {
        let machine = Machine { first_rank: 0, place: rank, processes: count, on_same_cores: count };
        let ranks = Ranks::joined(rank, count, machine, Box::new(Mailboxes { own: rank, all: all.clone() }));
        match catch_unwind(AssertUnwindSafe(|| work(&ranks))) {
            Ok(result) => ranks.finish(result),
            Err(panic) => {
                let _ = ranks.finish::<()>(Err(Error::Device(format!("rank {rank} panicked"))));
                resume_unwind(panic)
            }
        }
    };
    std::thread::scope(|scope| {
        let threads: Vec<_> = (0..count).map(|rank| scope.spawn(move || as_rank(rank))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap_or_else(|panic| resume_unwind(panic))).collect()
    })
}
