// Fills the faces on the sides and DEPTH ghost layers, in one dispatch.
//
// Each entry is traced back, axis by axis, to one that the solver owns. So no thread reads what
// another writes, and corners need no second pass.

// An entry outside the box is `inner * (the entry at source) + prescribed * (the side's value)`.
struct Image {
    source: i32,
    inner: real,
    prescribed: real,
}

// The kind of halo on a side. `field` is an index among the fields of this dispatch.
fn halo(field: i32, side: i32) -> i32 {
    return i32((params.halos[field] >> u32(3 * side)) & 7u);
}

fn is_filled(field: i32, axis: i32, at: i32) -> bool {
    let count = params.grid.cells[axis];
    let kind = halo(field, 2 * axis + i32(at >= count));
    let is_normal = params.face_axes[field] == axis;
    if (!is_normal || kind == HALO_PERIODIC || kind == HALO_KEPT) {
        return (at < 0 || at >= count) && (DEPTH > 0 || is_normal) && kind != HALO_KEPT;
    }
    return at < 0 || at > count || ((at == 0 || at == count) && kind == HALO_DIRICHLET);
}

fn image(field: i32, axis: i32, at: i32) -> Image {
    let count = params.grid.cells[axis];
    let edge = select(0, count, at >= count);
    let kind = halo(field, 2 * axis + i32(at >= count));
    let is_normal = params.face_axes[field] == axis;
    if (kind == HALO_PERIODIC) {
        return Image(select(at + count, at - count, at >= count), 1.0, 0.0);
    }
    if (kind != HALO_DIRICHLET) {
        return Image(select(2 * edge - 1 - at, edge, is_normal), 1.0, real(i32(kind == HALO_GRADIENT) * abs(2 * (edge - at) - 1)));
    }
    if (is_normal && at == edge) {
        return Image(select(1, count - 1, at == count), 0.0, 1.0);
    }
    if (is_normal) {
        return Image(2 * edge - at, -1.0, 2.0);
    }
    // Extrapolates linearly through the first cell and the side, so that an upwind flux carries exactly the side's value.
    let reach = real(abs(2 * (edge - at) - 1));
    return Image(edge - i32(at >= count), -reach, reach + 1.0);
}

fn fill(field: i32, own_axis: i32, ghost: vec3<i32>) {
    var cell = ghost;
    var mine = is_filled(field, own_axis, ghost[own_axis]);
    var inner = real(1.0);
    var sum = real(0.0);
    // A component's own axis is filled first, and so traced last.
    let first = params.face_axes[field] % 3;
    for (var number = 0; number < DIM; number++) { // unroll
        let descending = DIM - 1 - number;
        let axis = select(descending - i32(descending <= first), first, number == DIM - 1);
        if (is_filled(field, axis, cell[axis])) {
            // A corner belongs to the thread of its last axis.
            mine = mine && axis <= own_axis;
            let traced = image(field, axis, cell[axis]);
            let side = 2 * axis + i32(cell[axis] > 0);
            sum += inner * traced.prescribed * values(plane_index(params.planes[field], side, cell));
            inner *= traced.inner;
            cell += unit(axis) * (traced.source - cell[axis]);
        }
    }
    if (mine) {
        if (inner != 0.0) {
            sum += inner * fields(field, index_of(cell));
        }
        set_fields(field, index_of(ghost), sum);
    }
}

const HIGH_LAYERS = max(DEPTH, 1);

@compute @workgroup_size(TILE_X)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let axis = DIM - 1 - i32(id.z);
    let cells = params.grid.cells.xyz;
    let foot = on_layer(axis, 0, vec2<i32>(id.xy) - vec2(DEPTH, DEPTH * (DIM - 2)));
    if (any(foot >= cells + HIGH_LAYERS)) {
        return;
    }
    for (var layer = -DEPTH; layer <= HIGH_LAYERS; layer++) {
        let ghost = foot + unit(axis) * select(layer, cells[axis] + layer - 1, layer > 0);
        for (var field = 0; field < 4; field++) { // unroll
            if (has_fields(field)) {
                fill(field, axis, ghost);
            }
        }
    }
}
