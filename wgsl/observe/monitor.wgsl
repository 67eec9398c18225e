// The totals behind the history, the step size and the check for a blow-up.

// The mean square of the vorticity on the four edges of the cell that are normal to axes `a` and `b`.
fn squared_vorticity(cell: vec3<i32>, index: i32, a: i32, b: i32) -> real {
    var sum = real(0.0);
    for (var corner = 0; corner < 4; corner++) { // unroll
        let edge = index + (corner & 1) * stride(a) + (corner >> 1u) * stride(b);
        let vorticity = (velocity(b, edge) - velocity(b, edge - stride(a))) * inverse_gap(cell, a, corner & 1)
            - (velocity(a, edge) - velocity(a, edge - stride(b))) * inverse_gap(cell, b, corner >> 1u);
        sum += vorticity * vorticity;
    }
    return 0.25 * sum;
}

fn partial(cell: vec3<i32>, index: i32) -> Totals {
    var energy = real(0.0);
    var speed = real(0.0);
    var rate = real(0.0);
    var eddy_rate = real(0.0);
    var wet = real(0.0);
    for (var axis = 0; axis < DIM; axis++) { // unroll
        let low = velocity(axis, index);
        let high = velocity(axis, index + stride(axis));
        energy += 0.25 * (low * low + high * high);
        let fastest = max(abs(low), abs(high));
        speed += fastest;
        wet = max(wet, 0.5 * (aperture(params.grid, axis, index) + aperture(params.grid, axis, index + stride(axis))));
        rate += fastest * inverse_width(cell, axis);
        eddy_rate += eddy_viscosity(index) * inverse_width(cell, axis) * inverse_width(cell, axis);
    }
    var squared = squared_vorticity(cell, index, 0, 1);
    if (DIM == 3) {
        squared += squared_vorticity(cell, index, 1, 2) + squared_vorticity(cell, index, 2, 0);
    }
    let fluid = in_fluid(index);
    if (params.by_capacity != 0) {
        rate *= aperture(params.grid, DIM, index);
    }
    let broken = select(real(1.0), real(0.0), is_finite(energy));
    let own = vec4(speed, rate, abs(divergence_at(cell, index)) * fluid, eddy_rate * fluid);
    let peaks = select(select(own, own.yxzw, params.located == 1), own.wyzx, params.located == 3);
    return Totals(vec4(relative_volume(cell) * vec3(energy * wet, 0.5 * squared * wet, pressure(index)), broken), peaks, cell);
}
