//! Temporary collections that keep their memory for the next use on the same thread, so that a time step allocates nothing.

use std::any::Any;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::ops::{Deref, DerefMut};

thread_local! {
    static UNUSED: RefCell<Vec<Box<dyn Any>>> = const { RefCell::new(vec![]) };
}

pub trait Reusable: Default + 'static {
    /// Removes its contents, and keeps its memory.
    fn empty(&mut self);
}

impl<T: 'static> Reusable for Vec<T> {
    fn empty(&mut self) {
        self.clear();
    }
}

impl<T: 'static> Reusable for VecDeque<T> {
    fn empty(&mut self) {
        self.clear();
    }
}

/// The option is empty only while the value is dropped.
#[derive(Debug)]
pub struct Recycled<T: Reusable>(Option<Box<T>>);

pub type List<T> = Recycled<Vec<T>>;

impl<T: Reusable> Default for Recycled<T> {
    fn default() -> Self {
        let take =
            |unused: &mut Vec<Box<dyn Any>>| Some(unused.remove(unused.iter().rposition(|value| value.is::<T>())?));
        Self(Some(UNUSED.with_borrow_mut(take).and_then(|value| value.downcast().ok()).unwrap_or_default()))
    }
}

impl<T: Reusable> Drop for Recycled<T> {
    fn drop(&mut self) {
        self.empty();
        // A thread that is ending has no use for it.
        let _ = UNUSED.try_with(|unused| unused.borrow_mut().extend(self.0.take().map(|value| value as Box<dyn Any>)));
    }
}

impl<T: Reusable> Deref for Recycled<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.0.as_ref().expect("it has not been dropped")
    }
}

impl<T: Reusable> DerefMut for Recycled<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        self.0.as_mut().expect("it has not been dropped")
    }
}

impl<T: Reusable + Clone> Clone for Recycled<T> {
    fn clone(&self) -> Self {
        let mut copy = Self::default();
        T::clone_from(&mut copy, self);
        copy
    }
}

impl<T: Reusable + Extend<Item>, Item> FromIterator<Item> for Recycled<T> {
    fn from_iter<I: IntoIterator<Item = Item>>(items: I) -> Self {
        let mut all = Self::default();
        all.extend(items);
        all
    }
}

#[cfg(test)]
mod tests {
    use super::List;

    #[test]
    fn a_new_list_is_empty_and_has_the_memory_of_the_last_of_its_type() {
        let (first, other): (List<u16>, List<i16>) = ((0..100).collect(), (0..100).collect());
        let place = first.as_ptr();
        drop((first, other));
        let (again, second) = (List::<u16>::default(), List::<u16>::default());
        assert!(again.is_empty() && again.as_ptr() == place && second.capacity() == 0);
    }
}
