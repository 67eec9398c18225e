//! The transport that carries messages between the processes of a run.

pub struct Parcel<'a> {
    pub to: usize,
    pub bytes: &'a [u8],
}

pub struct Message {
    pub from: usize,
    /// The sender has finished, and `bytes` holds its result.
    pub is_last: bool,
    pub bytes: Vec<u8>,
}

/// Messages from one process to another arrive in the order in which they were sent.
pub trait Post: Send + Sync {
    /// Starts sending all parcels, calls `meanwhile`, and returns once the sends have completed.
    fn send(&self, parcels: &[Parcel], are_last: bool, meanwhile: &mut dyn FnMut());

    /// The next message from rank `from`, or from any rank.
    fn receive(&self, from: Option<usize>) -> Message;
}
