//! Contour lines by marching squares.

/// Calls `emit` with each segment of the contours at `levels`, which must be ascending. Coordinates are in units of
/// the samples' spacing. Higher values lie to the left of each segment.
pub fn trace(
    [width, height]: [usize; 2],
    value: impl Fn(usize, usize) -> f32,
    levels: &[f32],
    mut emit: impl FnMut([[f32; 2]; 2]),
) {
    for y in 1..height {
        for x in 1..width {
            let corners = [(x - 1, y - 1), (x, y - 1), (x, y), (x - 1, y)];
            let values = corners.map(|(x, y)| value(x, y));
            let (least, most) =
                values.iter().fold((f32::MAX, f32::MIN), |(least, most), &v| (least.min(v), most.max(v)));
            let first = levels.partition_point(|&level| level < least);
            for &level in levels[first..].iter().take_while(|&&level| level < most) {
                let above = |corner: usize| values[corner % 4] > level;
                let crossing = |side: usize| {
                    let (a, b) = (side % 4, (side + 1) % 4);
                    let part = (level - values[a]) / (values[b] - values[a]);
                    let between = |from: usize, to: usize| from as f32 + part * (to as f32 - from as f32);
                    [between(corners[a].0, corners[b].0), between(corners[a].1, corners[b].1)]
                };
                for leaving in (0..4).filter(|&side| above(side) && !above(side + 1)) {
                    if let Some(entering) = (leaving + 1..leaving + 4).find(|&side| above(side + 1)) {
                        emit([crossing(leaving), crossing(entering)]);
                    }
                }
            }
        }
    }
}
