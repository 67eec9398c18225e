//! Proof that the device ran what it was given.
//!
//! A driver can drop work without a word: wgpu does not report a command buffer that Metal aborts. So each
//! submission ends by advancing a count on the device, and each download brings that count along.

use super::dispatch::Dispatcher;
use super::launch::Launch;
use crate::kernel::{Access, Buffer};

pub const KERNEL: &str = "receipt";

#[derive(Default)]
pub struct Receipts {
    /// The device's count of the submissions that ran.
    pub completed: Buffer,
    /// The host's count of the submissions that it issued.
    pub issued: u32,
}

impl Receipts {
    /// Returns the receipt's dispatch, which ends the next submission.
    pub fn issue(&mut self, dispatcher: &Dispatcher) -> Launch {
        self.issued = self.issued.wrapping_add(1);
        dispatcher.gridless(KERNEL, &[]).bits("serial", self.issued).typed(
            "completed",
            "u32",
            Access::Update,
            self.completed,
        )
    }
}
