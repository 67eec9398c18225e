// The quantities that pictures show, at the centres of cells.

fn vorticity(normal: i32, cell: vec3<i32>) -> real {
    let a = (normal + 1) % 3;
    let b = (normal + 2) % 3;
    return slope(b, a, cell) - slope(a, b, cell);
}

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
    if (VORTICITY && SPIN_AXIS >= 0) {
        return vorticity(max(SPIN_AXIS, 0), cell);
    }
    if (VORTICITY) {
        let spin = vec3(vorticity(0, cell), vorticity(1, cell), vorticity(2, cell));
        return sqrt(spin.x * spin.x + spin.y * spin.y + spin.z * spin.z);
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
