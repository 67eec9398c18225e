// How far the mean of a velocity component is from its target.

fn partial(cell: vec3<i32>, index: i32) -> Totals {
    let gap_over_width = inverse_width(cell, params.axis) / inverse_gap(cell, params.axis, 0);
    return sums_only((field(index) - params.wanted) * gap_over_width * relative_volume(cell), 0.0);
}
