// Where the entries of `FIELD` lie.

alias Point = vec3<real>;

// An entry's position relative to the box's origin.
fn position_of(cell: vec3<i32>) -> Point {
    var point = Point();
    for (var axis = 0; axis < DIM; axis++) { // unroll
        let face = select(real((cell + block_offset())[axis]) * params.spacing[axis], metric(METRIC_DISTANCE, axis, cell[axis]), HAS_METRICS);
        point[axis] = face + select(real(0.5), real(0.0), axis == FIELD) * params.spacing[axis] * relative_width(axis, cell[axis]);
    }
    return point;
}

// The edge lengths of an entry's control volume.
fn edges_of(cell: vec3<i32>) -> Point {
    var edges = params.spacing.xyz;
    for (var axis = 0; axis < DIM; axis++) { // unroll
        edges[axis] *= 0.5 * (relative_width(axis, cell[axis] - i32(axis == FIELD)) + relative_width(axis, cell[axis]));
    }
    return edges;
}

// The distances from an entry to its neighbours below (0) or above (1).
fn gaps_of(cell: vec3<i32>, side: i32) -> Point {
    var gaps = params.spacing.xyz;
    for (var axis = 0; axis < DIM; axis++) { // unroll
        let upper = relative_width(axis, cell[axis] + side - i32(axis == FIELD));
        gaps[axis] *= 0.5 * (relative_width(axis, cell[axis] + side - 1) + upper);
    }
    return gaps;
}
