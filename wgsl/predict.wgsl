// The momentum predictor, for each component that `out` has.

// What the component along `axis` convects of `component`, times the spacing along `axis`.
// `own` is the component below, at and above the face.
fn convection(component: i32, axis: i32, index: i32, own: vec3<real>) -> real {
    let step = stride(axis);
    // Twice the velocity through the low and high side of the face's control volume.
    var low = own.x + own.y;
    var high = own.y + own.z;
    if (axis != component) {
        let back = index - stride(component);
        low = velocity(axis, back) + velocity(axis, index);
        high = velocity(axis, back + step) + velocity(axis, index + step);
    }
    if (UPWIND) {
        let far_below = velocity(component, index - 2 * step);
        return 0.5 * upwind_outflow(far_below, own, velocity(component, index + 2 * step), low, high);
    }
    if (ADVECTIVE) {
        return select(0.25 * (low + high), own.y, axis == component) * 0.5 * (own.z - own.x);
    }
    return 0.25 * (high * (own.y + own.z) - low * (own.x + own.y));
}

fn predict(component: i32, cell: vec3<i32>, index: i32) {
    let centre = velocity(component, index);
    var rate = params.uniform_force[component] + force(component, index);
    var laplacian = real(0.0);
    for (var axis = 0; axis < DIM; axis++) { // unroll
        let own = vec3(velocity(component, index - stride(axis)), centre, velocity(component, index + stride(axis)));
        let inverse_h = params.inverse_h[axis];
        laplacian += ((own.x - centre) + (own.z - centre)) * (inverse_h * inverse_h);
        rate -= convection(component, axis, index, own) * inverse_h;
    }
    if (HAS_TEMPERATURE) {
        rate += 0.5 * params.buoyancy[component] * (temperature(index) + temperature(index - stride(component)));
    }
    var earlier_slope = real(0.0);
    if (READS_HISTORY) {
        earlier_slope = history(component, index);
    }
    let slope = slope_of(rate, laplacian);
    if (KEEPS_SLOPE) {
        set_history(component, index, slope);
    }
    let drop = pressure(index + step_below(params.grid, cell, component)) - pressure(index);
    let increment = increment_of(slope, laplacian, earlier_slope) + params.pressure * params.inverse_h[component] * drop;
    set_out(component, index, result_of(component, index, centre, increment));
}

fn visit(cell: vec3<i32>, index: i32) {
    for (var component = 0; component < DIM; component++) { // unroll
        if (has_out(component)) {
            predict(component, cell, index);
        }
    }
}
