// Sums the loads and the cells round each patch of a surface: the twin of src/cpu/loads/sample_surface.rs.

var<private> own: Patch;
// The patch's normal, in a space whose unit is its cell.
var<private> normal: vec3<real>;
var<private> load_sums: vec3<real>;
var<private> cell_sums: vec4<real>;

fn face_at(axis: i32, at: i32) -> real {
    return select(real(at + block_offset()[axis]) * params.spacing[axis], metric(METRIC_DISTANCE, axis, at), HAS_METRICS);
}

// The number of the window's layers along an axis whose faces `by` further on lie below `place`, plus the window's start.
fn layers_below(axis: i32, by: i32, place: real) -> i32 {
    var low = params.window_first[axis];
    var high = params.window_end[axis];
    while (low < high) {
        let middle = (low + high) / 2;
        if (face_at(axis, middle + by) < place) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

fn weight(offset: vec3<real>, depth: real) -> real {
    let height = dot(offset, normal);
    let root = max(1.0 - (dot(offset, offset) - height * height) / (params.radius * params.radius), 0.0);
    return root * root * clamp(2.0 * (params.deepest - height), 0.0, 1.0) * clamp(16.0 * (height + depth) + 0.5, 0.0, 1.0);
}

// How far an entry's wall faces the same way as the patch.
fn alignment(slot: i32, cell: vec3<i32>, index: i32) -> real {
    if (own.depth < 1.0) {
        return 1.0;
    }
    var rise = vec3<real>();
    for (var axis = 0; axis < DIM; axis++) { // unroll
        rise[axis] = mobility(in_section(slot, index + step_among(params.grid.cells.xyz, cell, axis, 1)))
            - mobility(in_section(slot, index + step_among(params.grid.cells.xyz, cell, axis, -1)));
    }
    return clamp(3.0 * (dot(rise, normal) + 0.01) / (sqrt(dot(rise, rise)) + 0.01) - 0.5, 0.0, 1.0);
}

fn add_cell(cell: vec3<i32>, centre: vec3<real>) {
    let index = index_of(cell);
    var widths = params.spacing.xyz;
    var offset = vec3<real>();
    var rise = real(0.0);
    for (var axis = 0; axis < DIM; axis++) { // unroll
        widths[axis] *= relative_width(axis, cell[axis]);
        offset[axis] = (face_at(axis, cell[axis]) + 0.5 * widths[axis] - centre[axis]) / own.edges[axis];
        rise += own.normal[axis] * (mobility(in_section(axis, index + stride(axis))) - mobility(in_section(axis, index))) / widths[axis];
    }
    let volume = widths.x * widths.y * widths.z;
    for (var axis = 0; axis < DIM; axis++) { // unroll
        let load = loads(axis, index);
        if (load != 0.0 && IS_HEAT) {
            load_sums[axis] += weight(offset, own.depth) * alignment(DIM, cell, index) * load * volume;
        } else if (load != 0.0) {
            let longer = 0.5 + 0.5 * params.spacing[axis] * relative_width(axis, cell[axis] - 1) / widths[axis];
            let on_face = offset - 0.5 * widths / own.edges * vec3<real>(unit(axis));
            load_sums[axis] += weight(on_face, own.depth) * alignment(axis, cell, index) * load * volume * longer;
        }
    }
    let near = weight(offset, params.deepest);
    let area = near * volume * max(rise, 0.0);
    let beside_thin = weight(offset, own.depth) * volume * select(max(rise, 0.0), rise, dot(offset, normal) < 1.0);
    let narrow = near * near * area * vec3(1.0, values(index), dot(offset, own.normal * own.edges));
    cell_sums += vec4(select(area, beside_thin, own.depth < 1.0), narrow);
}

fn take_item(item: i32) {
    own = placed(params.first_patch + item);
    let scaled = own.normal * own.edges;
    normal = scaled / sqrt(dot(scaled, scaled));
    let reach = own.edges * (params.radius * sqrt(max(1.0 - normal * normal, vec3<real>())) + params.deepest * abs(normal));
    let period = params.period.xyz;
    let images = vec3<i32>(period > vec3<real>());
    let turns = floor(own.point / select(vec3<real>(1.0), period, period > vec3<real>()));
    let counts = 2 * images + 1;
    for (var image = 0; image < counts.x * counts.y * counts.z; image++) {
        let shift = vec3(image % counts.x, image / counts.x % counts.y, image / (counts.x * counts.y)) - images;
        let centre = own.point + (vec3<real>(shift) - turns) * period;
        var low = vec3(0);
        var extent = vec3(1);
        for (var axis = 0; axis < DIM; axis++) { // unroll
            low[axis] = layers_below(axis, 1, centre[axis] - reach[axis]);
            extent[axis] = max(layers_below(axis, 0, centre[axis] + reach[axis]) - low[axis], 0);
        }
        for (var i = 0; i < extent.x * extent.y * extent.z; i++) {
            add_cell(low + vec3(i % extent.x, i / extent.x % extent.y, i / (extent.x * extent.y)), centre);
        }
    }
    let at = PATCH_SUMS * (2 * (params.first_patch + item) + i32(IS_HEAT));
    let per_section = sqrt(dot(scaled, scaled)) / (own.edges.x * own.edges.y * own.edges.z);
    for (var i = 0; i < 3; i++) { // unroll
        set_sums(at + i, per_section * load_sums[i]);
    }
    for (var i = 0; i < 4; i++) { // unroll
        set_sums(at + 3 + i, per_section * cell_sums[i]);
    }
}
