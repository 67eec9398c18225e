// A quantity on a plane, averaged down to the pixels of a frame.

@compute @workgroup_size(TILE_X, TILE_Y)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let pixel = vec2<i32>(id.xy);
    let pixels = params.pixels.xy;
    if (any(pixel >= pixels)) {
        return;
    }
    var sum = real(0.0);
    for (var j = indices(pixels.x + pixel.y); j < indices(pixels.x + pixel.y + 1); j++) {
        for (var i = indices(pixel.x); i < indices(pixel.x + 1); i++) {
            let cell = on_layer(NORMAL, params.layer, vec2(indices(params.rows + 1 + i), indices(params.rows + 1 + j)));
            var value = quantity(cell);
            if (params.blend != 0.0) {
                value = value * (1.0 - params.blend) + quantity(cell + unit(NORMAL)) * params.blend;
            }
            sum += weights(i) * weights(j) * value;
        }
    }
    set_out(pixel.x + pixel.y * pixels.x, sum);
}
