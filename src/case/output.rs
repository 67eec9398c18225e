//! The types under a case file's `output` key.

use super::choice::choice;
use crate::domain::Domain;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

choice!(Quantity {
    Vorticity,
    Speed,
    Pressure,
    U,
    V,
    W,
    Streamfunction,
    Divergence,
    Temperature,
    Q,
    #[serde(rename = "eddy_viscosity")]
    EddyViscosity
});
choice!(Overlay { Arrows, Contours, Streamlines, Markers });
choice!(Format { Npy, Vtk });
choice!(
    #[derive(Default)]
    Axis {
        X,
        Y,
        #[default]
        Z
    }
);
choice!(
    #[derive(Default)]
    Colormap {
        #[default]
        Auto,
        Viridis,
        Inferno,
        Magma,
        Plasma,
        Cividis,
        Turbo,
        Gray,
        RedBlue,
        PurpleOrange
    }
);

pub const COMPONENTS: [Quantity; 3] = [Quantity::U, Quantity::V, Quantity::W];

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Output {
    /// PNG pictures of the flow.
    pub frames: Option<Frames>,
    /// Whole fields, for other tools and for `harlow render`.
    pub snapshots: Option<Snapshots>,
    /// Means over time, and covariances.
    pub averages: Option<Averages>,
    /// Points whose values are recorded in history.csv.
    pub probes: Vec<Vec<f64>>,
    /// Profiles that are sampled at the end.
    pub lines: Vec<Line>,
    /// Whether to write the pressure, the shear and the heat on each body's surface. The default is to, with up to 20 obstacles.
    pub surfaces: Option<bool>,
    /// Seconds on the clock between checkpoints.
    pub checkpoint_seconds: f64,
}

impl Default for Output {
    fn default() -> Self {
        Self {
            frames: None,
            snapshots: None,
            averages: None,
            probes: vec![],
            lines: vec![],
            surfaces: None,
            checkpoint_seconds: 300.0,
        }
    }
}

impl Output {
    pub fn marker_count(&self) -> usize {
        let frames = self.frames.as_ref().filter(|frames| frames.overlays.contains(&Overlay::Markers));
        frames.map_or(0, |frames| frames.markers)
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Frames {
    /// This many frames, evenly spaced, the last at the end.
    pub count: Option<u64>,
    /// The time between frames, in place of count.
    pub every: Option<f64>,
    /// The fields to draw. Each gets its own sequence of frames.
    pub fields: Vec<Quantity>,
    /// The width of a frame in pixels. The default suits the shape of the box.
    pub width: Option<u32>,
    pub colormap: Colormap,
    /// The values at the two ends of the colour bar. The default suits the whole sequence.
    pub range: Option<Vec<f64>>,
    pub overlays: Vec<Overlay>,
    /// How many particles the markers overlay carries.
    pub markers: usize,
    /// The plane that a 3D case draws.
    pub slice: Option<Slice>,
    /// The part of the box to draw. The default is all of it.
    pub window: Option<Window>,
    /// A further sequence, which shows a surface of a 3D flow in perspective.
    pub view: Option<View>,
    /// Draw the field alone, without axes, colour bar or text.
    pub bare: bool,
}

impl Frames {
    /// The axis normal to the plane that is drawn, and the plane's coordinate on it.
    pub fn plane(&self) -> (usize, f64) {
        let slice = self.slice.unwrap_or_default();
        (slice.axis as usize, slice.at.unwrap_or(0.0))
    }

    /// The number of frames in a run that stops at `end`, if it can be known.
    pub fn planned(&self, end: Option<f64>) -> Option<f64> {
        self.count.map(|count| count as f64).or(end.zip(self.every).map(|(end, every)| (end / every + 1e-9).floor()))
    }

    /// The size of a 3D view in pixels, at 16:9. Both sides are even, as video encoders require.
    pub fn view_size(&self) -> [usize; 2] {
        let width = self.width.unwrap_or(1280).next_multiple_of(2) as usize;
        [width, (width * 9).div_ceil(16).next_multiple_of(2)]
    }

    /// The names of the sequences.
    pub fn names(&self) -> Vec<String> {
        self.fields.iter().map(Quantity::to_string).chain(self.view.as_ref().map(|_| View::NAME.into())).collect()
    }

    /// The coordinates between which an axis is drawn.
    pub fn extent(&self, domain: &Domain, axis: usize) -> [f64; 2] {
        let Window { min, max } = self.window.clone().unwrap_or_default();
        [min.map_or(domain.origin[axis], |min| min[axis]), max.map_or(domain.far_corner()[axis], |max| max[axis])]
    }
}

impl Default for Frames {
    fn default() -> Self {
        Self {
            count: None,
            every: None,
            fields: vec![Quantity::Vorticity],
            width: None,
            colormap: Colormap::Auto,
            range: None,
            overlays: vec![],
            markers: 3000,
            slice: None,
            window: None,
            view: None,
            bare: false,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct View {
    /// The field whose iso-surface is drawn.
    pub surface: Quantity,
    /// The field's value on the iso-surface. The default is chosen from the flow.
    pub level: Option<f64>,
    /// The field that colours the surface.
    pub color: Quantity,
    /// The values at the two ends of the colour bar. The default suits the whole sequence.
    pub range: Option<Vec<f64>>,
    /// The camera's azimuth in degrees, from the front (+z) towards the right (+x).
    pub azimuth: f64,
    /// The camera's elevation in degrees, towards the top (+y).
    pub elevation: f64,
    /// The degrees that the azimuth gains over the sequence.
    pub orbit: f64,
}

impl View {
    /// The stem of the view's file names.
    pub const NAME: &str = "view";
}

impl Default for View {
    fn default() -> Self {
        let (surface, color) = (Quantity::Q, Quantity::Speed);
        Self { surface, level: None, color, range: None, azimuth: -30.0, elevation: 24.0, orbit: 0.0 }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Window {
    /// The window's low corner. The default is the box's.
    pub min: Option<Vec<f64>>,
    /// The window's high corner. The default is the box's.
    pub max: Option<Vec<f64>>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Slice {
    /// The axis normal to the plane.
    pub axis: Axis,
    /// The plane's coordinate along that axis. The default is the middle.
    pub at: Option<f64>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Snapshots {
    /// This many snapshots, evenly spaced, the last at the end.
    pub count: Option<u64>,
    /// The time between snapshots, in place of count.
    pub every: Option<f64>,
    pub formats: Vec<Format>,
}

impl Default for Snapshots {
    fn default() -> Self {
        Self { count: None, every: None, formats: vec![Format::Npy] }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Line {
    /// Names the file under lines/.
    #[serde(default)]
    pub name: String,
    pub from: Vec<f64>,
    pub to: Vec<f64>,
    /// Evenly spaced samples, both ends included.
    #[serde(default = "default_points")]
    pub points: usize,
}

fn default_points() -> usize {
    101
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Averages {
    /// The time at which averaging begins.
    pub from: f64,
    /// Axes along which to average, as well as over time.
    pub over: Vec<Axis>,
}
