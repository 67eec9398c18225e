// A quantity on a plane, averaged down to the pixels of a frame.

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
    if (Q_CRITERION) {
        var sum = real(0.0);
        for (var a = 0; a < DIM; a++) { // unroll
            for (var b = 0; b < DIM; b++) { // unroll
                sum -= 0.5 * slope(a, b, cell) * slope(b, a, cell);
            }
        }
        return sum;
    }
    if (AT_CORNERS) {
        return 0.25 * (scalar(index) + scalar(index + 1) + scalar(index + stride(1)) + scalar(index + stride(1) + 1));
    }
    if (!HAS_APERTURES || in_fluid(index) > 0.0) {
        return scalar(index);
    }
    var sums = vec2<real>();
    for (var number = 0; number < select(9, 27, DIM == 3); number++) {
        let by = vec3(number % 3, number / 3 % 3, number / 9) - 1;
        var other = index;
        for (var axis = 0; axis < DIM; axis++) { // unroll
            other += step_among(params.grid.cells.xyz, cell, axis, by[axis]);
        }
        sums += in_fluid(other) * vec2(scalar(other), 1.0);
    }
    return select(scalar(index), sums.x / max(sums.y, 1.0), sums.y > 0.0);
}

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
