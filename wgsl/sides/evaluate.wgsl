// Evaluates a case's expression over the box or, if `params.side` is not negative, one side.
// The host generates `formula` from the parsed tree.

// The samples of src/numerics/face_mean.rs in order: 9 for the two low-order rules, 25 per high-order rule, then the lattice.
const HIGH_RULES = 9;
const LATTICE = HIGH_RULES + 50;

// Where a sample lies on a face, and its weight in its rule.
fn sample_of(number: i32) -> vec3<real> {
    if (number >= HIGH_RULES && number < LATTICE) {
        let rule = 5 * ((number - HIGH_RULES) / 25);
        let places = 2 * (rule + vec2(number - HIGH_RULES, (number - HIGH_RULES) / 5) % 5);
        let a = vec2(params.rules[places.x / 4][places.x % 4], params.rules[places.x / 4][places.x % 4 + 1]);
        let b = vec2(params.rules[places.y / 4][places.y % 4], params.rules[places.y / 4][places.y % 4 + 1]);
        return vec3(a.x, b.x, a.y * b.y);
    }
    let point = max(number - LATTICE, 0) / 8;
    let numbers = vec2<real>(vec2(point, point * LATTICE_STRIDE % LATTICE_POINTS));
    let on_lattice = (numbers + vec2(0.25, 0.75)) / real(2 * LATTICE_POINTS);
    let reach = select(select(real(0.49995), real(0.2886751345948129), number < 5), real(0.0), number == 0);
    let offsets = select(select(on_lattice, on_lattice.yx, (number & 4) != 0), vec2(reach), number < HIGH_RULES);
    return vec3(select(offsets, -offsets, (vec2(number) & vec2(1, 2)) != vec2(0)), 1.0);
}

// One loop serves every sample, so that `formula` is compiled once.
fn face_mean(normal: i32, centre: vec3<real>, edges: vec3<real>) -> real {
    let across = vec3<real>(on_layer(normal, 0, vec2(1, 0))) * edges;
    let up = vec3<real>(on_layer(normal, 0, vec2(0, DIM - 2))) * edges;
    var middle = real(0.0);
    // The weighted sums of the two quadrature rules that are being compared.
    var sums = vec2<real>();
    for (var number = 0; number < LATTICE + 8 * LATTICE_POINTS; number++) {
        if (number == HIGH_RULES || number == LATTICE) {
            let means = sums / select(vec2<real>(1.0), vec2<real>(4.0, 12.0), number == HIGH_RULES);
            if (abs(means.x - means.y) <= params.tolerance) {
                return middle + means.x;
            }
            sums = vec2<real>();
            number = select(LATTICE, number, params.is_smooth != 0);
        }
        let offsets = sample_of(number);
        let point = centre + offsets.x * across + offsets.y * up;
        let wrapped = point - params.size.xyz * floor(point / params.size.xyz);
        let value = formula(clamp(select(point, wrapped, params.grid.periodic.xyz != vec3(0)), vec3<real>(), params.size.xyz));
        middle = select(middle, value, number == 0);
        let is_second = (number >= 5 && number < HIGH_RULES) || (number >= HIGH_RULES + 25 && number < LATTICE);
        let part = offsets.z * (value - middle);
        sums += select(vec2(part, 0.0), vec2(0.0, part), is_second);
    }
    return middle + sums.x / real(8 * LATTICE_POINTS);
}

@compute @workgroup_size(TILE_X, TILE_Y)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    var cell = vec3<i32>(id);
    if (any(cell >= params.extent.xyz)) {
        return;
    }
    let cells = params.grid.cells.xyz;
    var index = index_of(cell);
    var on_face = unit(params.field);
    if (params.side >= 0) {
        let axis = params.side / 2;
        let ghosted = on_layer(axis, 0, cell.xy - vec2(GHOSTS, GHOSTS * (DIM - 2)));
        index = params.plane_start + plane_index(0, params.side, ghosted) - params.side * params.plane_len;
        // An expression may mean nothing outside the box, so ghosts take a value from inside it.
        let clamped = clamp(ghosted, vec3(0), cells - 1 + on_face);
        cell = select(clamped, (ghosted + cells) % cells, wrapping());
        cell += unit(axis) * cells * (params.side & 1);
        on_face = max(on_face, unit(axis));
    }
    var reckoned = (vec3<real>(cell + block_offset()) + 0.5 * vec3<real>(1 - on_face)) * params.spacing.xyz;
    var edges = params.spacing.xyz;
    if (HAS_METRICS) {
        let low = vec3(metric(METRIC_DISTANCE, 0, cell.x), metric(METRIC_DISTANCE, 1, cell.y), metric(METRIC_DISTANCE, 2, cell.z));
        edges = 1.0 / vec3(inverse_edge(cell, params.field, 0), inverse_edge(cell, params.field, 1), inverse_edge(cell, params.field, 2));
        reckoned = low + 0.5 * vec3<real>(1 - on_face) * edges;
    }
    // Rounding could put the last face just outside the box.
    let point = select(reckoned, params.size.xyz, cell + block_offset() == whole_cells());
    var value: real;
    if (AVERAGES) {
        value = face_mean(params.side / 2, point, edges);
    } else {
        value = formula(point);
    }
    if (params.field < DIM) {
        value *= aperture(params.grid, params.field, index_of(min(cell, cells - 1 + unit(params.field))));
    }
    set_out(index, value);
}
