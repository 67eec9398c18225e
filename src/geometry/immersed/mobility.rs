//! The mobility `W`, which scales an entry's rate of change so that wall friction is not stiff. docs/bodies.md derives it.

/// `stiffness` is the friction, with each axis's part counted in units of that axis's `1 / h^2`. A wall on the
/// grid's lines gives 1, and no entry relaxes faster than one beside such a wall.
///
/// ```text
/// W = min(1, 3 / (2 + stiffness))
/// ```
pub fn mobility(stiffness: f64) -> f64 {
    (3.0 / (2.0 + stiffness)).min(1.0)
}
