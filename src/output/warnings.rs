//! The warnings that a flow has raised. A checkpoint keeps them, so that stopping a run does not clear its result.

use crate::error::printable;

#[derive(Debug, Clone, Default, serde::Serialize, serde::Deserialize)]
pub struct Warnings {
    messages: Vec<String>,
    /// Of those that are raised only once, whatever their numbers.
    kinds: Vec<String>,
}

impl Warnings {
    pub fn messages(&self) -> &[String] {
        &self.messages
    }

    /// Adds the messages that it lacks.
    pub fn add(&mut self, messages: impl IntoIterator<Item = String>) {
        for message in messages.into_iter().map(|message| printable(&message)) {
            if !self.messages.contains(&message) {
                self.messages.push(message);
            }
        }
    }

    pub fn has(&self, kind: &str) -> bool {
        self.kinds.iter().any(|known| known == kind)
    }

    /// Adds what `find` finds, unless there has been one of this kind.
    pub fn add_once(&mut self, kind: &str, find: impl FnOnce() -> Option<String>) {
        if let Some(message) = (!self.has(kind)).then(find).flatten() {
            self.kinds.push(kind.into());
            self.add([message]);
        }
    }
}
