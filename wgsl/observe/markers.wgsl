// Carries massless particles with the flow. Positions are in cells from the origin.

fn confined(position: vec3<real>) -> vec3<real> {
    let size = vec3<real>(whole_cells());
    let wrapped = position - size * floor(position / size);
    return clamp(select(position, wrapped, params.wraps.xyz != vec3(0)), vec3<real>(), size);
}

fn interpolated(axis: i32, position: vec3<real>) -> real {
    let along = position - 0.5 * vec3<real>(1 - unit(axis));
    var low = clamp(vec3<i32>(floor(along)), vec3(-1), params.grid.cells.xyz - 1);
    var fraction = along - vec3<real>(low);
    if (DIM == 2) {
        low.z = 0;
        fraction.z = 0.0;
    }
    var sum = real(0.0);
    for (var corner = 0; corner < CORNERS; corner++) { // unroll
        let upper = vec3(corner & 1, (corner >> 1u) & 1, corner >> 2u);
        let fractions = select(1.0 - fraction, fraction, upper == vec3(1));
        sum += fractions.x * fractions.y * fractions.z * velocity(axis, index_of(low + upper));
    }
    return sum;
}

fn is_own(position: vec3<real>) -> bool {
    let layer = clamp(i32(confined(position)[DIM - 1]), 0, params.grid.block.w - 1) - params.grid.block.z;
    return layer >= 0 && layer < params.grid.cells[DIM - 1];
}

fn moved(start: vec3<real>) -> vec3<real> {
    let inside = confined(start) - vec3<real>(block_offset());
    var end = start;
    for (var axis = 0; axis < DIM; axis++) { // unroll
        end += vec3<real>(unit(axis)) * (interpolated(axis, inside) * params.dt * inverse_width(vec3<i32>(inside), axis));
    }
    return end;
}

fn point(number: i32) -> vec3<real> {
    return vec3(positions(3 * number), positions(3 * number + 1), positions(3 * number + 2));
}

fn set_point(number: i32, value: vec3<real>) {
    for (var axis = 0; axis < 3; axis++) { // unroll
        set_positions(3 * number + axis, value[axis]);
    }
}

fn take_item(marker: i32) {
    if (!is_own(point(marker + params.items * i32(AFTER_STEP)))) {
        set_point(marker + params.items * i32(!AFTER_STEP), vec3<real>());
    } else if (AFTER_STEP) {
        set_point(marker, confined(0.5 * (point(marker) + moved(point(params.items + marker)))));
    } else {
        set_point(params.items + marker, moved(point(marker)));
    }
}
