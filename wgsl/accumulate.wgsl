// Adds an increment to the field in `scalar`, with the friction of obstacle walls taken implicitly.

fn visit(cell: vec3<i32>, index: i32) {
    let value = scalar(index);
    let wall = friction(index);
    var change = increment(index);
    if (HAS_FRICTION) {
        let z = params.damping * max(wall, lanes());
        change = (change - params.drag * wall * value) * ((2.0 + z) / (2.0 + z * (2.0 + z)));
    }
    let result = select(add_dithered(value, change, index, params.seed), lanes(), wall < lanes());
    set_increment(index, within_row(cell, result, increment(index)));
}
