// The stream function: along the bottom side, then up each column of corners.

@compute @workgroup_size(TILE_X)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let x = i32(id.x);
    if (x > params.grid.cells.x) {
        return;
    }
    var index = index_of(vec3(0));
    var psi = real(0.0);
    for (var i = 0; i < x; i++) {
        psi -= velocity(1, index) * (params.spacing.x * relative_width(0, i));
        index++;
    }
    psi = select(psi, real(0.0), params.grid.block.z > 0);
    for (var rank = 0; rank < params.rank * i32(FINISHES); rank++) {
        psi += note_of(rank, x, 0);
    }
    for (var y = 0; y < params.grid.cells.y; y++) {
        set_out(index, psi);
        psi += velocity(0, index) * (params.spacing.y * relative_width(1, y));
        index += stride(1);
    }
    set_out(index, psi);
    if (SUMMARISES) {
        set_note(x, 0, psi);
    }
}
