// The entry point of kernels that `visit` one layer of cells along `params.side`.

@compute @workgroup_size(TILE_X)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let cell = on_layer(params.side / 2, params.layer, vec2<i32>(id.xy));
    if (!outside(cell)) {
        visit(cell, index_of(cell));
    }
}
