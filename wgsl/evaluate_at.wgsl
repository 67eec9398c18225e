// Evaluates a body's expression at some entries of a field. The host generates `formula`.

@compute @workgroup_size(TILE_X * TILE_Y)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let site = i32(id.x);
    if (site < params.count) {
        set_out(places(site), formula(points(site).xyz) * points(site).w);
    }
}
