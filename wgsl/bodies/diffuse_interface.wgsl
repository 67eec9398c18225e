// A wall spread over two cells: the twin of src/geometry/immersed/diffuse_interface.rs. The kernel defines `distance_to`.

struct Samples {
    own: real,
    below: Point,
    above: Point,
    rises: Point,
    cell: real,
}

// A wall's friction and stiffness.
alias Wall = vec2<real>;

fn resisting(wall: Wall, resistance: real, cell: real) -> Wall {
    return wall + resistance * Wall(1.0 / (cell * cell), 1.0);
}

fn capped(wall: Wall, cell: real) -> Wall {
    return Wall(min(wall.x, (params.rate + wall.y - 2.0) / (cell * cell)), wall.y);
}

fn surplus(depth: real) -> real {
    let root = max(1.0 - abs(depth), 0.0);
    return root * root * root / 6.0 + max(-depth, 0.0);
}

fn gap_resistance(width: real) -> real {
    let own = max(width, 1e-3);
    return 12.0 * max(1.0 / (own * own * own) - 0.125, 0.0);
}

// The distances to the surface, or to the thin parts' middle, round an entry.
fn samples_round(is_middle: bool, cell: vec3<i32>, centre: Point, own: real) -> Samples {
    var samples = Samples(own, Point(own), Point(own), Point(), 0.0);
    var slopes = Point();
    let below = gaps_of(cell, 0);
    let above = gaps_of(cell, 1);
    for (var axis = 0; axis < DIM; axis++) { // unroll
        samples.below[axis] = distance_to(is_middle, centre - below * Point(unit(axis)));
        samples.above[axis] = distance_to(is_middle, centre + above * Point(unit(axis)));
        slopes[axis] = max(abs(samples.below[axis] - own) / below[axis], abs(samples.above[axis] - own) / above[axis]) + 1e-6;
    }
    samples.rises = slopes * edges_of(cell);
    samples.cell = sqrt(dot(samples.rises, samples.rises) / dot(slopes, slopes));
    return samples;
}

fn wall_from(cell: vec3<i32>, samples: Samples) -> Wall {
    let depth = samples.own / samples.cell;
    if (depth < -0.98) {
        return Wall(0.0, 1e6);
    }
    let edges = edges_of(cell);
    let below = edges / gaps_of(cell, 0);
    let above = edges / gaps_of(cell, 1);
    var sum = real(0.0);
    for (var axis = 0; axis < DIM; axis++) { // unroll
        let theirs = vec2(samples.below[axis], samples.above[axis]) / samples.cell;
        let weights = vec2(below[axis], above[axis]);
        let bend = max(dot(theirs - depth, weights), 0.0);
        let of_surplus = dot(vec2(surplus(theirs.x), surplus(theirs.y)) - surplus(depth), weights);
        let ridge = clamp(3.0 - 2.0 * depth, 0.0, 1.0) * min(samples.rises[axis] / samples.cell, 1.0);
        sum += (of_surplus + ridge * bend * bend * bend / (bend * bend + 0.0225)) / (edges[axis] * edges[axis]);
    }
    return Wall(max(sum / (depth + surplus(depth)), 0.0), params.rate / fluid_fraction(depth) - params.rate);
}

fn openness(middle: Samples) -> real {
    let rise = select(max(max(middle.rises.x, middle.rises.y), middle.rises.z), middle.rises[FIELD % 3], FIELD < FIRST_SCALAR);
    let closed = 0.5 * sqrt(rise * rise + params.middle_spacing * params.middle_spacing);
    let clearance = clamp((middle.own - closed) / (0.5 * middle.cell), 0.0, 1.0);
    return clearance * clearance * (3.0 - 2.0 * clearance);
}
