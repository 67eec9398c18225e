// The subgrid fluxes of momentum and of a scalar: see src/cpu/turbulence/eddy_flux.rs.

fn eddies_at(index: i32, offset: vec3<i32>) -> lanes {
    let at = sources(index, offset);
    return slide(eddy_viscosity(at.x), eddy_viscosity(at.y), offset.x);
}

// The part of `div(2 nu_t S)` along `axis`, for the faces of `component`.
fn stress_difference(component: i32, axis: i32, cell: vec3<i32>, index: i32) -> lanes {
    let step = unit(axis);
    let back = -unit(component);
    var low = velocity(component, index) - velocity_at(component, index, -step);
    var high = velocity_at(component, index, step) - velocity(component, index);
    if (axis == component) {
        let below = eddies_at(index, back) * low * inverse_lengths(METRIC_INVERSE_WIDTH, cell, axis, -1);
        return (eddy_viscosity(index) * high * inverse_width(cell, axis) - below) * (2.0 * inverse_gap(cell, axis, 0));
    }
    let below = face_sum(cell, component, eddies_at(index, back - step), eddies_at(index, -step));
    let middle = face_sum(cell, component, eddies_at(index, back), eddy_viscosity(index));
    let above = face_sum(cell, component, eddies_at(index, back + step), eddies_at(index, step));
    let across = inverse_gap(cell, component, 0);
    low = low * inverse_gap(cell, axis, 0) + (velocity(axis, index) - velocity_at(axis, index, back)) * across;
    high = high * inverse_gap(cell, axis, 1) + (velocity_at(axis, index, step) - velocity_at(axis, index, step + back)) * across;
    return (high * sum_across(cell, axis, 1, middle, above) - low * sum_across(cell, axis, 0, below, middle)) * (0.25 * inverse_width(cell, axis));
}

// The part of `div(nu_t grad q)` along `axis`, from the differences of `q` to the two neighbours. The bits of `shut` are
// the sides that have no subgrid flux.
fn scalar_difference(axis: i32, cell: vec3<i32>, index: i32, below: lanes, above: lanes, shut: u32) -> lanes {
    let along = cell[axis] + i32(axis == 0) * vec4(0, 1, 2, 3);
    let first = select(-1, 0, ((shut >> u32(2 * axis)) & 1u) == 1u);
    let last = select(-1, params.grid.cells[axis] - 1, ((shut >> u32(2 * axis + 1)) & 1u) == 1u);
    let low = below * sum_across(cell, axis, 0, eddies_at(index, -unit(axis)), eddy_viscosity(index));
    let high = above * sum_across(cell, axis, 1, eddy_viscosity(index), eddies_at(index, unit(axis)));
    return 0.5 * second_difference(cell, FIRST_SCALAR, axis, select(low, lanes(), along == vec4(first)), select(high, lanes(), along == vec4(last)));
}
