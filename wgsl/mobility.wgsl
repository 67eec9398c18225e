// How freely wall friction lets the faces beside a body move.

@compute @workgroup_size(TILE_X * TILE_Y)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let face = i32(id.x);
    if (face < params.count) {
        let z = params.damping * friction(face);
        set_out(places(face), (2.0 + z) / (2.0 + z * (2.0 + z)));
    }
}
