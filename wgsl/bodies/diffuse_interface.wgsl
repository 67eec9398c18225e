// A wall spread over one cell: the twin of src/geometry/immersed/diffuse_interface.rs. The kernel defines `wall_distance`.

struct Wall {
    friction: real,
    stiffness: real,
    fraction: real,
}

fn solid_wall() -> Wall {
    return Wall(0.0, 1e9, 0.0);
}

// The wall distances at a face's Gauss points, repeated to make four in 2D. A cell is sampled only at its centre.
fn samples_round(centre: Point, edges: Point) -> vec4<real> {
    if (FIELD >= FIRST_SCALAR) {
        return vec4(wall_distance(centre));
    }
    let across = 0.2886751345948129 * edges * Point(unit(i32(FIELD == 0)));
    if (DIM == 2) {
        return vec2(wall_distance(centre - across), wall_distance(centre + across)).xyxy;
    }
    let up = 0.2886751345948129 * edges * Point(unit(2 - i32(FIELD == 2)));
    var found = vec4<real>();
    for (var i = 0; i < 4; i++) {
        found += vec4<real>(vec4(i) == vec4(0, 1, 2, 3)) * wall_distance(centre + real(2 * (i & 1) - 1) * across + real((i & 2) - 1) * up);
    }
    return found;
}

fn mean_of(values: vec4<real>) -> real {
    return 0.25 * ((values.x + values.y) + (values.z + values.w));
}

fn box_fractions(depths: vec4<real>) -> vec4<real> {
    return clamp(depths + 0.5, vec4<real>(), vec4<real>(1.0));
}

// The velocity profile per unit shear, less the wall distance. The difference is exactly zero in open fluid.
fn surpluses(depths: vec4<real>) -> vec4<real> {
    return 0.5 * box_fractions(depths) * box_fractions(depths) - min(depths, vec4<real>(0.5));
}

// The wall's friction, stiffness and fluid fraction at an entry. `gaps` are the distances to the entries below and above.
fn wall_at(centre: Point, edges: Point, gaps: array<Point, 2>) -> Wall {
    let own = samples_round(centre, edges);
    let mean = mean_of(own);
    var beside: array<vec4<real>, 6>;
    var slopes = Point();
    for (var axis = 0; axis < DIM; axis++) { // unroll
        for (var side = 0; side < 2; side++) { // unroll
            beside[2 * axis + side] = samples_round(centre + real(2 * side - 1) * gaps[side] * Point(unit(axis)), edges);
            slopes[axis] = max(slopes[axis], abs(mean_of(beside[2 * axis + side]) - mean) / gaps[side][axis]);
        }
        slopes[axis] += 1e-6;
    }
    let cell = sqrt(dot(slopes * edges, slopes * edges) / dot(slopes, slopes));
    let speed = mean / cell + mean_of(surpluses(own / cell));
    if (speed < 1e-5) {
        return solid_wall();
    }
    var wall = Wall(0.0, 0.0, mean_of(box_fractions(own / cell)));
    for (var axis = 0; axis < DIM; axis++) { // unroll
        // The second differences of the distance and of the surplus.
        var second = vec2<real>();
        for (var side = 0; side < 2; side++) { // unroll
            let depths = beside[2 * axis + side] / cell;
            second += (vec2(mean_of(depths), mean_of(surpluses(depths))) - vec2(mean / cell, mean_of(surpluses(own / cell)))) * edges[axis] / gaps[side][axis];
        }
        let bend = max(second.x, 0.0);
        let excess = (second.y + clamp(3.0 - 2.0 * mean / cell, 0.0, 1.0) * bend * bend * bend / (bend * bend + 0.0225)) / speed;
        wall.friction += excess / (edges[axis] * edges[axis]);
        wall.stiffness += max(excess, 0.0);
    }
    return Wall(max(wall.friction, 0.0), wall.stiffness, wall.fraction);
}
