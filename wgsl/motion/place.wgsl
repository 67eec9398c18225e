// Adds a moving body to the geometry of a field: the twin of src/cpu/motion/place.rs. The host generates `formula`.

// The corners of `Place::inner_box`, relative to the body's pivot.
var<private> lowest_arm: Point;
var<private> highest_arm: Point;

fn wall_distance(anywhere: Point) -> real {
    let arm = min(max(anywhere, lowest_arm), highest_arm);
    let counts = params.counts.xyz;
    let at_rest = Point(dot(params.own_x.xyz, arm), dot(params.own_y.xyz, arm), dot(params.own_z.xyz, arm));
    let along = select(Point(), (at_rest - params.table_origin.xyz) / params.table_spacing, counts > vec3(1));
    let within = clamp(along, Point(), Point(counts - 1));
    let low = min(vec3<i32>(within), max(counts - 2, vec3(0)));
    let fractions = within - Point(low);
    let strides = vec3(1, counts.x, counts.x * counts.y) * vec3<i32>(counts > vec3(1));
    var found = real(0.0);
    for (var corner = 0; corner < CORNERS; corner++) { // unroll
        let upper = vec3(corner & 1, (corner >> 1u) & 1, corner >> 2u);
        let weights = select(1.0 - fractions, fractions, upper == vec3(1));
        let node = (low + upper) * strides;
        found += weights.x * weights.y * weights.z * distances(node.x + node.y + node.z);
    }
    return params.table_spacing * select(found, found + dot(abs(along - within), Point(1.0)), found > 0.0);
}

// The distance in cells, and the surface's area per unit of volume.
fn layer_at(centre: Point, edges: Point) -> vec2<real> {
    let own = wall_distance(centre);
    var slopes = Point();
    var curvature = real(0.0);
    for (var axis = 0; axis < DIM; axis++) { // unroll
        let below = wall_distance(centre - edges * Point(unit(axis))) - own;
        let above = wall_distance(centre + edges * Point(unit(axis))) - own;
        slopes[axis] = (abs(below) + abs(above)) / (2.0 * edges[axis]) + 1e-6;
        curvature += (below + above) / (edges[axis] * edges[axis]);
    }
    let reaches = edges * slopes / sqrt(dot(slopes, slopes));
    let cell = sqrt(dot(reaches, reaches));
    let width = reaches.x + reaches.y + reaches.z;
    let hat = max(1.0 - abs((own + 0.4 * cell) / width - 1.0), 0.0) / width;
    return vec2(own / cell, hat * clamp(1.0 - own * curvature, 0.0, 2.0));
}

fn claim(index: i32, fraction: real) {
    set_friction(in_section(SECTION_OWNER, index), params.mark);
    set_friction(in_section(SECTION_FRACTION, index), fraction);
}

fn visit(entry: vec3<i32>, index: i32) {
    // Both copies of a periodic face must get the same geometry.
    let cell = select(entry, vec3(0), wrapping() & (entry == params.grid.cells.xyz));
    let point = position_of(cell);
    let edges = edges_of(cell);
    let arm = arm_of(point);
    lowest_arm = arm + (params.inner_low.xyz - point);
    highest_arm = arm + (params.inner_high.xyz - point);
    let longest_edge = max(max(edges.x, edges.y), edges[DIM - 1]);
    let own = wall_distance(arm) / longest_edge;
    let is_on_open_side = any((params.open_ends.xy != vec2(0)) & (vec2(entry[FIELD % 3]) == vec2(0, params.grid.cells[FIELD % 3])));
    if (own >= 2.25 || is_on_open_side) {
        return;
    }
    let slot = params.start + index;
    var value = formula(point);
    if (FIELD >= FIRST_SCALAR && !IS_DIRICHLET) {
        var layer = vec2(own, 0.0);
        if (own >= -2.25) {
            layer = layer_at(arm, edges);
        }
        if (layer.x < friction(in_section(SECTION_FRACTION, index)) && friction(index) == 0.0 && mobility(slot) == 1.0) {
            claim(index, layer.x);
            set_conducting(slot, max(1.0 / capacity(layer.x), conducting(slot)));
            set_surface(index, surface(index) + value * layer.y / capacity(layer.x));
        }
        return;
    }
    value += dot(rigid_velocity(arm), Point(unit(FIELD)));
    var wall = solid_wall();
    if (own >= -1.25) {
        var gaps: array<Point, 2>;
        for (var axis = 0; axis < DIM; axis++) { // unroll
            for (var side = 0; side < 2; side++) { // unroll
                let upper = relative_width(axis, cell[axis] + side - i32(axis == FIELD));
                gaps[side][axis] = 0.5 * params.spacing[axis] * (relative_width(axis, cell[axis] + side - 1) + upper);
            }
        }
        wall = wall_at(arm, edges, gaps);
    }
    let stiffness = params.rate * (1.0 / max(mobility(slot), 1e-9) - 1.0);
    let both = params.rate / (params.rate + stiffness + wall.stiffness);
    // A fixed wall may have friction and yet leave the mobility at 1.
    let rival = max(stiffness, min(friction(index) * longest_edge * longest_edge, 1.0));
    let weight = select(real(1.0), wall.stiffness / max(rival + wall.stiffness, 1e-20), rival > 1e-20);
    // The friction stays above zero, because a scalar's `surface` is read as a source where there is no friction.
    set_friction(index, max(friction(index) + wall.friction, 1e-30));
    set_mobility(slot, select(real(0.0), both, both >= params.least_mobility));
    let free = 1.0 - friction(in_section(SECTION_FIXED_COVER, index));
    set_surface(index, value + (1.0 - weight * free) * (surface(index) - value));
    if (weight > 0.5) {
        claim(index, wall.fraction);
    }
    if (!IS_DIRICHLET) {
        set_conducting(slot, conducting(slot) * wall.fraction);
    }
}
