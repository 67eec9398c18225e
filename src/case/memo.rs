//! Keeps something costly that follows from a part of a case, such as a mesh's solids.

use std::any::Any;
use std::sync::{Arc, Mutex, PoisonError};

/// The last value that was made, with the key that it was made for. Clones share it.
#[derive(Clone, Default)]
pub struct Memo(Arc<Mutex<Option<Box<dyn Any + Send>>>>);

impl Memo {
    pub fn get_or_make<Key, Value>(&self, key: Key, make: impl FnOnce() -> Value) -> Value
    where
        Key: PartialEq + Send + 'static,
        Value: Clone + Send + 'static,
    {
        let kept = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, value)) =
            kept().as_ref().and_then(|kept| kept.downcast_ref::<(Key, Value)>()).filter(|kept| kept.0 == key)
        {
            return value.clone();
        }
        let value = make();
        *kept() = Some(Box::new((key, value.clone())));
        value
    }
}

/// Always equal, so that cases are compared by their keys alone.
impl PartialEq for Memo {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl std::fmt::Debug for Memo {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("Memo")
    }
}
