//! The outline of the dark part of a picture.

use crate::case::MAX_IMAGE_SIDE;
use crate::case::obstacles::ShapeFile;
use crate::error::{Error, Result, refuse};
use crate::geometry::shapes::outline::Edge;
use crate::grid::Point;
use crate::numerics::contour;
use image::{DynamicImage, ImageDecoder, ImageReader, ImageResult};

const MAX_EDGES: usize = 1_000_000;

fn decode(bytes: &[u8]) -> ImageResult<DynamicImage> {
    let mut reader = ImageReader::new(std::io::Cursor::new(bytes)).with_guessed_format()?;
    let mut limits = image::Limits::default();
    (limits.max_image_width, limits.max_image_height) = (Some(MAX_IMAGE_SIDE), Some(MAX_IMAGE_SIDE));
    reader.limits(limits);
    let mut decoder = reader.into_decoder()?;
    let orientation = decoder.orientation()?;
    let mut picture = DynamicImage::from_decoder(decoder)?;
    picture.apply_orientation(orientation);
    Ok(picture)
}

/// The outline of a picture's dark part, with the picture stretched from `min` to `max`. Transparent pixels are fluid.
/// A shape that touches an edge of the picture is extended beyond it by that edge's `overhang`.
pub fn trace(file: &ShapeFile, min: Point, max: Point, overhang: [[f64; 2]; 2]) -> Result<Vec<Edge>> {
    let picture = decode(file.bytes).map_err(|cause| {
        Error::Input(format!("{file}: {cause}; give a PNG or JPEG of at most {MAX_IMAGE_SIDE} pixels a side"))
    })?;
    let picture = picture.into_luma_alpha8();
    let (width, height) = picture.dimensions();
    // The outer pixels are repeated, and then a clear border closes the outline. Both lie on the picture's
    // edge, so a shape that touches it keeps square corners.
    let darkness = |x: usize, y: usize| {
        let inner =
            |at: usize, count: u32| (1..count + 3).contains(&(at as u32)).then(|| (at as u32).clamp(2, count + 1) - 2);
        let pixel = inner(x, width).zip(inner(y, height)).map(|(x, y)| picture.get_pixel(x, height - 1 - y));
        pixel.map_or(0.0, |pixel| (1.0 - f32::from(pixel[0]) / 255.0) * f32::from(pixel[1]) / 255.0)
    };
    let pixels = [f64::from(width), f64::from(height)];
    let place = |point: [f32; 2]| {
        [0, 1].map(|a| match (f64::from(point[a]) - 1.5) / pixels[a] {
            fraction if fraction <= 0.0 => min[a] - overhang[a][0],
            fraction if fraction >= 1.0 => max[a] + overhang[a][1],
            fraction => min[a] + fraction * (max[a] - min[a]),
        })
    };
    let (mut edges, mut count) = (vec![], 0);
    contour::trace([width as usize + 4, height as usize + 4], darkness, &[0.5], |segment| {
        count += 1;
        if count <= MAX_EDGES {
            edges.push(segment.map(place));
        }
    });
    match count {
        0 => refuse!("{file}, which has no dark pixels; draw the body dark on a light or transparent ground"),
        1..=MAX_EDGES => Ok(edges),
        _ => refuse!("{file}, whose outline has over {MAX_EDGES} edges; use a cleaner or smaller picture"),
    }
}
