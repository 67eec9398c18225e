//! What carries messages between the processes of a run.

pub struct Parcel<'a> {
    pub to: usize,
    pub bytes: &'a [u8],
}

pub struct Message {
    pub from: usize,
    /// Its sender has ended, and this says how.
    pub is_last: bool,
    pub bytes: Vec<u8>,
}

/// Messages from one process to another arrive in the order in which they were sent.
pub trait Post: Send + Sync {
    /// Sends all parcels, calls `meanwhile`, and returns once they are on their way for sure.
    fn send(&self, parcels: &[Parcel], are_last: bool, meanwhile: &mut dyn FnMut());

    /// The next message from this process, or from any.
    fn receive(&self, from: Option<usize>) -> Message;
}
