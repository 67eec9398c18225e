// Adds a moving body to the geometry of a field: the twin of src/cpu/motion/place.rs. The host generates `formula`.

// The corners of `Place::inner_box`, relative to the body's pivot.
var<private> lowest_arm: Point;
var<private> highest_arm: Point;

// In the fluid a distance goes on growing beyond its table.
fn look_up(is_middle: bool, arm: Point) -> real {
    let counts = select(params.surface_counts.xyz, params.middle_counts.xyz, is_middle);
    let spacing = select(params.surface_spacing, params.middle_spacing, is_middle);
    let at_rest = Point(dot(params.own_x.xyz, arm), dot(params.own_y.xyz, arm), dot(params.own_z.xyz, arm));
    let origin = select(params.surface_origin.xyz, params.middle_origin.xyz, is_middle);
    let along = select(Point(), (at_rest - origin) / spacing, counts > vec3(1));
    let within = clamp(along, Point(), Point(counts - 1));
    let low = min(vec3<i32>(within), max(counts - 2, vec3(0)));
    let fractions = within - Point(low);
    let strides = vec3(1, counts.x, counts.x * counts.y) * vec3<i32>(counts > vec3(1));
    var found = real(0.0);
    for (var corner = 0; corner < CORNERS; corner++) { // unroll
        let upper = vec3(corner & 1, (corner >> 1u) & 1, corner >> 2u);
        let weights = select(1.0 - fractions, fractions, upper == vec3(1));
        let node = dot(low + upper, strides);
        if (is_middle) {
            found += weights.x * weights.y * weights.z * to_middle(node);
        } else {
            found += weights.x * weights.y * weights.z * to_surface(node);
        }
    }
    return spacing * select(found, found + dot(abs(along - within), Point(1.0)), found > 0.0);
}

fn distance_to(is_middle: bool, arm: Point) -> real {
    if (is_middle && !HAS_TO_MIDDLE) {
        return 1e30;
    }
    let own = look_up(is_middle, arm);
    let within = min(max(arm, lowest_arm), highest_arm);
    if (is_middle || all(within == arm)) {
        return own;
    }
    return min(own, look_up(false, within));
}

// The two sides of a thin part need a cell each for their heat.
fn wall_distance(arm: Point) -> real {
    return min(distance_to(false, arm), distance_to(true, arm) - params.thickening);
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

fn claim(index: i32, depth: real) {
    set_friction(in_section(SECTION_OWNER, index), params.mark);
    set_friction(in_section(SECTION_DISTANCE, index), depth);
}

// A wall may have friction and yet leave the mobility at 1.
fn strength(wall: Wall, cell: real) -> real {
    return max(wall.y, min(wall.x * cell * cell, 1.0));
}

// Adds a wall that lies `depth` cells away, each `cell` long.
fn add_wall(index: i32, wall: Wall, depth: real, cell: real, value: real) {
    let slot = params.start + index;
    let nearest = friction(in_section(SECTION_DISTANCE, index));
    let other = min(nearest, FAR - fixed_part(SECTION_FIXED_NEARNESS, index));
    let resistance = select(real(0.0), gap_resistance(depth + other), FIELD < FIRST_SCALAR && other < FAR);
    let before = Wall(friction(index), params.rate * (1.0 / max(mobility(slot), 1e-6) - 1.0));
    let all_walls = before + resisting(wall, resistance, cell);
    let free = 1.0 - fixed_part(SECTION_FIXED_COVER, index);
    let in_gap = min(min(sharp_fraction(0.5 * (other - depth)), sharp_fraction(nearest)), free);
    let own = strength(wall, cell) + 1e-12;
    let weight = (own * free + resistance * in_gap) / (own + resistance + strength(before, cell));
    let left = params.rate / (params.rate + all_walls.y);
    // The friction stays above zero, because a scalar's `surface` is read as a source where there is no friction.
    set_friction(index, max(all_walls.x, 1e-30));
    set_mobility(slot, select(real(0.0), left, left >= params.least_mobility));
    let is_film = (resistance > 0.0 && left < params.least_in_gap) || solved(slot) == 0.0;
    set_solved(slot, select(mobility(slot), real(0.0), is_film));
    set_surface(index, value + (1.0 - weight) * (surface(index) - value));
    if (depth < nearest) {
        claim(index, depth);
    }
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
    let own = distance_to(false, arm);
    let is_on_open_side = any((params.open_ends.xy != vec2(0)) & (vec2(entry[FIELD % 3]) == vec2(0, params.grid.cells[FIELD % 3])));
    if (own >= 2.25 * longest_edge + params.thickening || is_on_open_side) {
        return;
    }
    let slot = params.start + index;
    let value = formula(point);
    var depth = own / longest_edge;
    if (FIELD >= FIRST_SCALAR && !IS_DIRICHLET) {
        var layer = vec2(depth, 0.0);
        if (depth >= -2.25) {
            layer = layer_at(arm, edges);
        }
        if (layer.x < friction(in_section(SECTION_DISTANCE, index)) && friction(index) == 0.0 && mobility(slot) == 1.0) {
            claim(index, layer.x);
            set_conducting(slot, max(1.0 / capacity(layer.x), conducting(slot)));
            set_surface(index, surface(index) + value * layer.y / capacity(layer.x));
        }
        return;
    }
    let from_middle = distance_to(true, arm);
    var wall = Wall(0.0, 1e6);
    var normal_cell = longest_edge;
    var open = real(1.0);
    if (depth > -1.0) {
        let samples = samples_round(false, cell, arm, own);
        wall = wall_from(cell, samples);
        normal_cell = samples.cell;
        depth = min(own / normal_cell, FAR);
        if (from_middle < 2.25 * longest_edge) {
            let middle = samples_round(true, cell, arm, from_middle);
            open = openness(middle);
            wall = resisting(wall, params.rate * (1.0 / max(open, 1e-6) - 1.0), middle.cell);
        }
    }
    add_wall(index, capped(wall, normal_cell), depth, normal_cell, value + dot(rigid_velocity(arm), Point(unit(FIELD))));
    if (!IS_DIRICHLET) {
        set_conducting(slot, conducting(slot) * open * sharp_fraction(min(depth, (from_middle - params.thickening) / normal_cell)));
    }
}
