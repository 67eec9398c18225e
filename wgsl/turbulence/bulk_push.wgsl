// The impulse that brings the mean of a velocity component to its target.

fn visit(cell: vec3<i32>, index: i32) {
    let value = field(index);
    let change = face_aperture(AXIS, index, 0) * (params.gain * scalars(params.at));
    set_field(index, within_row(cell, add_dithered(value, change, index, params.seed), value));
}
