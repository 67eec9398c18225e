//! Where the box and the colour bar lie in a view.

use crate::camera::{Camera, Scenery};
use crate::case::output::{Frames, View};
use crate::domain::Domain;
use crate::picture::canvas::Rect;

#[derive(Clone)]
pub struct ViewLayout {
    pub view: View,
    pub scenery: Scenery,
    pub size: [usize; 2],
    /// The colour bar. A bare view has none.
    pub bar: Option<Rect>,
    pub font: f32,
    /// The corners of the rectangle of pixels that the box may fill.
    room: [[f64; 2]; 2],
}

impl ViewLayout {
    pub fn new(domain: &Domain, frames: &Frames) -> Option<Self> {
        let (view, size @ [width, _]) = (frames.view.clone()?, frames.view_size());
        let font = if frames.bare { 0.0 } else { (width as f32 / 64.0).max(9.0) };
        let (ems, margin) = (|count: f32| (count * font).round() as usize, size[1] as f64 / 48.0);
        let bar = Rect { left: width - ems(5.6), top: size[1] / 4, width: ems(1.0), height: size[1] / 2 };
        Some(Self {
            view,
            scenery: Scenery::new([0, 1].map(|end| [0, 1, 2].map(|axis| frames.extent(domain, axis)[end]))),
            size,
            bar: (!frames.bare).then_some(bar),
            font,
            room: [[margin, margin + ems(1.6) as f64], [(width - ems(6.4)) as f64 - margin, size[1] as f64 - margin]],
        })
    }

    /// The camera after `turn` degrees of its orbit. The whole orbit has one zoom, at which the box fits from all sides.
    pub fn camera(&self, turn: f64) -> Camera {
        let View { azimuth, elevation, orbit, .. } = self.view;
        let outline = |degrees: f64| Camera::towards(azimuth + degrees, elevation).outline(self.scenery.bounds());
        let all_round = (1..if orbit == 0.0 { 0 } else { 360 }).map(|degrees| outline(degrees.into()));
        let widest = all_round.fold(outline(0.0), |[low, high], [first, last]| {
            [[0, 1].map(|i| low[i].min(first[i])), [0, 1].map(|i| high[i].max(last[i]))]
        });
        Camera::towards(azimuth + turn, elevation).fitted(widest, self.room)
    }
}
