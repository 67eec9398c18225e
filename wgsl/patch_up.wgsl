// Adds a weighted sum of chosen entries of `source` to each of some entries of `out`.

@compute @workgroup_size(TILE_X * TILE_Y)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let row = i32(id.x);
    if (row >= params.rows || solve_has_ended()) {
        return;
    }
    var sum = real(0.0);
    for (var term = indices(row); term < indices(row + 1); term++) {
        sum += weights(term) * source(indices(params.rows + 1 + term));
    }
    set_out(places(row), out(places(row)) + sum);
}
