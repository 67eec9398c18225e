//! The point at which a ray of a 3D view meets a surface.

use crate::camera::Camera;
use crate::grid::Point;

/// A ray's intersection with a surface. A view holds millions, so the type is kept small.
#[derive(Debug, Clone, Copy, serde::Serialize, serde::Deserialize)]
pub struct Hit {
    /// Infinite if the ray met nothing.
    pub depth: f32,
    /// The value of the quantity that colours the surface.
    pub value: f32,
    /// The surface's normal in the camera's axes, facing the eye, in units of `1 / i8::MAX`.
    normal: [i8; 3],
    pub is_body: bool,
}

impl Hit {
    pub const NONE: Self = Self { depth: f32::INFINITY, value: 0.0, normal: [0; 3], is_body: false };

    /// A hit without a `value` is on a body.
    pub fn new(camera: &Camera, direction: Point, depth: f64, normal: Point, value: Option<f64>) -> Self {
        let scale = f64::from(i8::MAX).copysign(-crate::vector::dot(normal, direction));
        let normal = camera.turned(normal).map(|part| (part * scale + 0.5_f64.copysign(part * scale)) as i8);
        Self { depth: depth as f32, value: value.unwrap_or(0.0) as f32, normal, is_body: value.is_none() }
    }

    pub fn exists(&self) -> bool {
        self.depth < f32::INFINITY
    }

    pub fn normal(&self) -> [f32; 3] {
        self.normal.map(|part| f32::from(part) / f32::from(i8::MAX))
    }

    pub fn nearer(self, other: Self) -> Self {
        if other.depth < self.depth { other } else { self }
    }
}
