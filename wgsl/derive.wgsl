// A quantity on a plane, averaged down to the pixels of a frame.

fn component(axis: i32, index: i32) -> real {
    return 0.5 * (velocity(axis, index) + velocity(axis, index + stride(axis)));
}

fn slope(which: i32, axis: i32, cell: vec3<i32>) -> real {
    let index = index_of(cell);
    return 0.5 * (component(which, index + stride(axis)) - component(which, index - stride(axis))) * inverse_width(cell, axis);
}

// The quantity at the centre of a cell.
fn quantity(cell: vec3<i32>) -> real {
    let index = index_of(cell);
    if (COMPONENT >= 0) {
        return component(max(COMPONENT, 0), index);
    }
    if (SPEED) {
        let centred = vec3(component(0, index), component(1, index), component(2, index));
        return sqrt(centred.x * centred.x + centred.y * centred.y + centred.z * centred.z);
    }
    if (DIVERGENCE) {
        return divergence_at(cell, index);
    }
    if (VORTICITY) {
        const A = (NORMAL + 1) % 3;
        const B = (NORMAL + 2) % 3;
        return slope(B, A, cell) - slope(A, B, cell);
    }
    if (AT_CORNERS) {
        return 0.25 * (scalar(index) + scalar(index + 1) + scalar(index + stride(1)) + scalar(index + stride(1) + 1));
    }
    return scalar(index);
}

@compute @workgroup_size(TILE_X, TILE_Y)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let pixel = vec2<i32>(id.xy);
    let pixels = params.pixels.xy;
    if (any(pixel >= pixels)) {
        return;
    }
    // In units of 1 / pixels of a cell, the edges of both are whole numbers.
    let cells = params.pixels.zw;
    let low = pixel * cells;
    let high = low + cells;
    var sum = real(0.0);
    for (var j = low.y / pixels.y; j * pixels.y < high.y; j++) {
        for (var i = low.x / pixels.x; i * pixels.x < high.x; i++) {
            let at = vec2(i, j);
            let share = vec2<real>(min(high, (at + 1) * pixels) - max(low, at * pixels)) / vec2<real>(cells);
            let cell = on_layer(NORMAL, params.layer, at);
            var value = quantity(cell);
            if (params.blend != 0.0) {
                value = value * (1.0 - params.blend) + quantity(cell + unit(NORMAL)) * params.blend;
            }
            sum += share.x * share.y * value;
        }
    }
    set_out(pixel.x + pixel.y * pixels.x, sum);
}
