// The projection.

fn visit(cell: vec3<i32>, index: i32) {
    let centre = potential(index);
    for (var axis = 0; axis < DIM; axis++) { // unroll
        let drop = potential(index + step_below(params.grid, cell, axis)) - centre;
        let correction = drop * params.inverse_h[axis] * openness(params.grid, axis, index);
        set_velocity(axis, index, add_dithered(velocity(axis, index), correction, index, params.seeds[axis]));
    }
    set_pressure(index, pressure(index) + params.pressure_gain * centre);
}
