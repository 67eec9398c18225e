//! All that decides a shader's text.

use crate::case::precision::Precision;
use std::hash::{Hash, Hasher};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Constant {
    Flag(bool),
    Integer(i64),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ParamKind {
    Integer,
    Bits,
    Real,
    Integers,
    BitsPerField,
    Reals,
    /// This many vectors of four.
    Table(usize),
    Grid,
}

impl ParamKind {
    pub fn wgsl(self) -> String {
        let name = match self {
            Self::Table(vectors) => &format!("array<vec4<real>, {vectors}>"),
            Self::Integer => "i32",
            Self::Bits => "u32",
            Self::Real => "real",
            Self::Integers => "vec4<i32>",
            Self::BitsPerField => "vec4<u32>",
            Self::Reals => "vec4<real>",
            Self::Grid => "Grid",
        };
        name.into()
    }

    pub fn alignment(self, precision: Precision) -> usize {
        match self {
            Self::Integer | Self::Bits => 4,
            Self::Real => precision.bytes(),
            Self::Reals | Self::Table(_) => 4 * precision.bytes(),
            Self::Integers | Self::BitsPerField | Self::Grid => 16,
        }
    }
}

/// A named buffer, or one for each axis.
#[derive(Debug, Clone, Copy, Default, Eq)]
pub struct Binding {
    pub name: &'static str,
    pub element: &'static str,
    pub per_axis: bool,
    pub writable: bool,
    pub exchanged: bool,
    /// The page count of each buffer, which is zero for an absent one.
    pub pages: [usize; 4],
}

#[derive(Debug, Clone, Default, Eq)]
pub struct Variant {
    pub kernel: &'static str,
    /// The shared files that the kernel builds on.
    pub shared: Vec<&'static str>,
    pub precision: Precision,
    pub constants: Vec<(&'static str, Constant)>,
    pub params: Vec<(&'static str, ParamKind)>,
    pub bindings: Vec<Binding>,
    pub generated: String,
    /// The size of a page, or 0 if no buffer has more than one.
    pub page_bytes: usize,
}

/// A name nearly always comes from the same place in the program, which saves comparing its letters.
fn is_same(a: &str, b: &str) -> bool {
    std::ptr::eq(a, b) || a == b
}

fn are_same<T: PartialEq>(a: &[(&str, T)], b: &[(&str, T)]) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_same(a.0, b.0) && a.1 == b.1)
}

impl PartialEq for Binding {
    fn eq(&self, &Self { name, element, per_axis, writable, exchanged, pages }: &Self) -> bool {
        (self.per_axis, self.writable, self.exchanged, self.pages) == (per_axis, writable, exchanged, pages)
            && is_same(self.name, name)
            && is_same(self.element, element)
    }
}

impl PartialEq for Variant {
    fn eq(
        &self,
        Self { kernel, shared, precision, constants, params, bindings, generated, page_bytes }: &Self,
    ) -> bool {
        (self.precision, self.page_bytes, self.shared.len()) == (*precision, *page_bytes, shared.len())
            && is_same(self.kernel, kernel)
            && self.shared.iter().zip(shared).all(|(a, b)| is_same(a, b))
            && are_same(&self.constants, constants)
            && are_same(&self.params, params)
            && (&self.bindings, &self.generated) == (bindings, generated)
    }
}

/// Every launch looks its variant up, so the hash must be quick. It leaves out the names, which seldom tell two variants apart.
impl Hash for Variant {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.kernel, &self.generated).hash(state);
        self.constants.iter().for_each(|(_, value)| value.hash(state));
        state.write_usize(
            self.bindings.iter().flat_map(|binding| binding.pages).fold(0, |all, pages| all.rotate_left(1) ^ pages),
        );
    }
}
