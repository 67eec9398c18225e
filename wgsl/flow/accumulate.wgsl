// Adds the field in `scalar` to its increment.

fn visit(cell: vec3<i32>, index: i32) {
    set_increment(index, within_row(cell, add_dithered(scalar(index), increment(index), index, params.seed), increment(index)));
}
