//! The kernels that apply the immersed bodies to the fields.

pub mod body_lines;
pub mod evaluate_at;
pub mod immerse;
pub mod impose;
pub mod sever;
