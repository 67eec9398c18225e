// The projection.

fn visit(cell: vec3<i32>, index: i32) {
    // All loads come before the first store, so that the axes can share them.
    var low = array(lanes(1.0), lanes(1.0), lanes(1.0));
    var open = lanes(1.0);
    if (HAS_WIDE_APERTURES && all(cell >= params.window_first.xyz) && all(cell < params.window_end.xyz)) {
        open = lanes();
        for (var axis = 0; axis < DIM; axis++) { // unroll
            low[axis] = face_aperture(axis, index, 0);
            open += low[axis] + face_aperture(axis, index, 1);
        }
    }
    let raised = select(lanes(), pressure(index) + params.pressure_gain * phi(index), open > lanes());
    var projected: array<lanes, DIM>;
    for (var axis = 0; axis < DIM; axis++) { // unroll
        let change = phi_drop(cell, index, axis) * inverse_gap(cell, axis, 0) * low[axis];
        let value = velocity(axis, index);
        projected[axis] = within_row(cell, add_dithered(value, change, index, params.seeds[axis]), value);
    }
    set_pressure(index, within_row(cell, raised, pressure(index)));
    for (var axis = 0; axis < DIM; axis++) { // unroll
        set_velocity(axis, index, projected[axis]);
    }
}
