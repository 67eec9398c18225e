// Convection and diffusion of temperature, in flux form, so that heat is conserved.

fn visit(cell: vec3<i32>, index: i32) {
    let centre = temperature(index);
    var rate = real(0.0);
    var laplacian = real(0.0);
    for (var axis = 0; axis < DIM; axis++) { // unroll
        let step = stride(axis);
        let near = vec3(temperature(index - step), centre, temperature(index + step));
        let low = velocity(axis, index);
        let high = velocity(axis, index + step);
        var outflow = 0.5 * (high * (near.y + near.z) - low * (near.x + near.y));
        if (UPWIND) {
            outflow = upwind_outflow(temperature(index - 2 * step), near, temperature(index + 2 * step), low, high);
        }
        let inverse_h = params.inverse_h[axis];
        rate -= outflow * inverse_h;
        let from_below = (near.x - centre) * openness(params.grid, axis, index);
        let from_above = (near.z - centre) * openness(params.grid, axis, index + step);
        laplacian += (from_below + from_above) * (inverse_h * inverse_h);
    }
    var earlier_slope = real(0.0);
    if (READS_HISTORY) {
        earlier_slope = history(index);
    }
    let slope = slope_of(rate, laplacian);
    if (KEEPS_SLOPE) {
        set_history(index, slope);
    }
    set_out(index, result_of(TEMPERATURE, index, centre, increment_of(slope, laplacian, earlier_slope)));
}
