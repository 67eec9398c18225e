// Adds a field to its increment.

fn visit(cell: vec3<i32>, index: i32) {
    set_increment(index, within_row(cell, add_dithered(field(index), increment(index), index, params.seed), increment(index)));
}
