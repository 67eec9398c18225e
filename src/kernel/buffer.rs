//! Handles to a backend's arrays.

use crate::window::Window;

/// A handle to an array on a backend.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Buffer(pub usize);

impl Buffer {
    /// An absent buffer, such as w in 2D or the friction in a case without obstacles.
    pub const NONE: Self = Self(0);

    pub fn exists(self) -> bool {
        self != Self::NONE
    }
}

/// One buffer per axis.
pub type Components = [Buffer; 3];

/// A sparse matrix in compressed-row form: each row is a weighted sum of entries of some buffer.
#[derive(Debug, Clone, Copy)]
pub struct Sums {
    pub rows: usize,
    pub terms: usize,
    /// Where each row's terms start, then where the last ends, then each term's index in the buffer.
    pub indices: Buffer,
    pub weights: Buffer,
}

/// The entries of a field at which an expression is needed.
#[derive(Debug, Clone, Copy, Default)]
pub struct Sites {
    pub count: usize,
    pub places: Buffer,
    /// Four values for each of `places`: a position relative to the box's origin, and a weight.
    pub points: Buffer,
}

/// The immersed-boundary coefficients of one field.
#[derive(Debug, Clone, Copy, Default)]
pub struct Immersion {
    pub window: Window,
    /// The wall friction `f` of each entry. Without this buffer `f` is 0 and `W` is 1.
    pub friction: Buffer,
    /// The mobility `W`, which is zero in a body. The field's values begin at index `start`.
    pub mobility: Buffer,
    pub start: usize,
    /// The bodies' own velocity or scalar value `b`. Where a scalar has no friction, `b` is a source instead.
    pub surface: Buffer,
}
