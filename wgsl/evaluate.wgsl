// Evaluates a case's expression over the box or, if `params.side` is not negative, one side.
// The host generates `formula` from the parsed tree.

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
        index = sheet_index(params.field, params.side, ghosted);
        // An expression may mean nothing outside the box, so ghosts take a value from inside it.
        let clamped = clamp(ghosted, vec3(0), cells - 1 + on_face);
        cell = select(clamped, (ghosted + cells) % cells, params.grid.periodic.xyz != vec3(0));
        cell += unit(axis) * cells * (params.side & 1);
        on_face = max(on_face, unit(axis));
    }
    let reckoned = (vec3<real>(cell) + 0.5 * vec3<real>(1 - on_face)) * params.spacing.xyz;
    // Rounding could put the last face just outside the box.
    let point = select(reckoned, params.size.xyz, cell == cells);
    var value = formula(point);
    if (params.field < DIM) {
        value *= openness(params.grid, params.field, index_of(min(cell, cells - 1 + unit(params.field))));
    }
    set_out(index, value);
}
