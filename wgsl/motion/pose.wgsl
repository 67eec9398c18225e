// A moving body at one time, and the entries of `FIELD` round it: see src/geometry/moving/motion.rs.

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

fn arm_of(point: Point) -> Point {
    let period = params.period.xyz;
    let turns = floor((point - params.middle.xyz) / select(Point(1.0), period, period > Point()) + 0.5);
    return point - turns * period - params.pivot.xyz;
}

fn crossed(a: Point, b: Point) -> Point {
    return a.yzx * b.zxy - a.zxy * b.yzx;
}

fn rigid_velocity(arm: Point) -> Point {
    return params.velocity.xyz + crossed(params.spin.xyz, arm);
}

// See `capacity` in src/geometry/immersed/diffuse_interface.rs.
fn capacity(depth: real) -> real {
    return clamp(0.6 + 0.42 * depth, 0.4, 1.0);
}
