//! What a kernel's struct tells its shader. `#[derive(Arguments!)]` passes on each field under its own name, by its type:
//!
//! | type of the field `name` | in the shader |
//! |---|---|
//! | `f64`, `Point`, `usize`, `u32`, `bool`, and short arrays of those | `params.name` |
//! | [`Flag`], [`Constant`] | the constant `NAME`, for which the shader is compiled anew |
//! | [`Read`], [`Write`], [`Update`], [`Lookup`], [`Apertures`] | the buffer `name`, or those of an [`Immersion`] |
//! | `Grid`, `Mesh` | `params.grid`, and a mesh's operators |
//! | `Window`, `Sums`, `Phase` | what the shared shaders for those need |
//!
//! A field of any other type is left to the kernel's method in `src/gpu/dispatch/`.

use super::blocks::Phase;
use super::buffer::{Buffer, Components, Immersion, Sums};
use super::mesh::Mesh;
use crate::grid::{Grid, Point};
use crate::window::Window;

pub type Read<Buffers = Buffer> = Buffers;
pub type Write<Buffers = Buffer> = Buffers;
pub type Update<Buffers = Buffer> = Buffers;
pub type Lookup = Buffer;
/// One field for each axis, end to end, which is read.
pub type Apertures = Buffer;
pub type Flag = bool;
pub type Constant = usize;

/// How a dispatch uses a buffer.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Access {
    Read,
    Write,
    Update,
    /// Updated, and threads of a workgroup read each other's writes after a barrier.
    Exchange,
    /// Read, and small enough to stay in cache.
    Lookup,
    /// Updated, and small enough to stay in cache.
    UpdateSmall,
}

pub enum Argument<'a> {
    Flag(bool),
    Constant(usize),
    Integer(usize),
    Integers([usize; 3]),
    Bits(u32),
    Real(f64),
    Reals(Point),
    Buffer(Access, Buffer),
    Components(Access, &'a Components),
    Immersion(Access, &'a Immersion),
    Apertures(Buffer),
    Grid(&'a Grid),
    Mesh(&'a Mesh),
    Window(&'a Window),
    Sums(&'a Sums),
    Phase(&'a Phase),
}

pub trait Arguments {
    fn each<'a>(&'a self, visit: impl FnMut(&'static str, Argument<'a>));
}

/// The [`Argument`] of a value, if its type has one.
#[rustfmt::skip]
macro_rules! argument {
    ($value:expr, Flag) => { Some(Argument::Flag($value)) };
    ($value:expr, Constant) => { Some(Argument::Constant($value)) };
    ($value:expr, bool) => { Some(Argument::Integer($value.into())) };
    ($value:expr, usize) => { Some(Argument::Integer($value)) };
    ($value:expr, [usize; 2]) => { Some(Argument::Integers($crate::grid::padded(&$value, 0))) };
    ($value:expr, [bool; 2]) => { Some(Argument::Integers($crate::grid::padded(&$value.map(usize::from), 0))) };
    ($value:expr, [bool; 3]) => { Some(Argument::Integers($value.map(usize::from))) };
    ($value:expr, u32) => { Some(Argument::Bits($value)) };
    ($value:expr, f64) => { Some(Argument::Real($value)) };
    ($value:expr, [f64; 2]) => { Some(Argument::Reals($crate::grid::padded(&$value, 0.0))) };
    ($value:expr, [f64; 3]) => { Some(Argument::Reals($value)) };
    ($value:expr, Point) => { Some(Argument::Reals($value)) };
    ($value:expr, Read) => { Some(Argument::Buffer(Access::Read, $value)) };
    ($value:expr, Write) => { Some(Argument::Buffer(Access::Write, $value)) };
    ($value:expr, Update) => { Some(Argument::Buffer(Access::Update, $value)) };
    ($value:expr, Lookup) => { Some(Argument::Buffer(Access::Lookup, $value)) };
    ($value:expr, $access:ident<Components>) => { Some(Argument::Components(Access::$access, &$value)) };
    ($value:expr, $access:ident<Immersion>) => { Some(Argument::Immersion(Access::$access, &$value)) };
    ($value:expr, Apertures) => { Some(Argument::Apertures($value)) };
    ($value:expr, Grid) => { Some(Argument::Grid(&$value)) };
    ($value:expr, Mesh) => { Some(Argument::Mesh(&$value)) };
    ($value:expr, Window) => { Some(Argument::Window(&$value)) };
    ($value:expr, Sums) => { Some(Argument::Sums(&$value)) };
    ($value:expr, Phase) => { Some(Argument::Phase(&$value)) };
    ($value:expr, $($other:tt)*) => { None };
}

macro_rules! derive_arguments {
    ($(#[$_doc:meta])* pub struct $kernel:ident { $($(#[$_note:meta])* pub $field:ident: $kind:tt $(<$of:tt>)?,)* }) => {
        impl Arguments for $kernel {
            #[inline(always)]
            fn each<'a>(&'a self, mut visit: impl FnMut(&'static str, Argument<'a>)) {
                $(if let Some(argument) = argument!(self.$field, $kind $(<$of>)?) {
                    visit(stringify!($field), argument);
                })*
            }
        }
    };
}
pub(super) use macro_rules_attribute::derive;
pub(super) use {argument, derive_arguments as Arguments};
