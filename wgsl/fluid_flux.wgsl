// The part of the velocity that carries a scalar, for every entry of the buffer.

@compute @workgroup_size(TILE_X * TILE_Y)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    let index = i32(id.x + id.y * groups.x * (TILE_X * TILE_Y));
    if (index < params.grid.cells.w) {
        set_out(index, source(index) - (1.0 - aperture(params.grid, params.axis, index)) * surface(index));
    }
}
