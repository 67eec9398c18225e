// Adds an increment to its field, with the friction of obstacle walls taken implicitly.

fn visit(cell: vec3<i32>, index: i32) {
    let value = field(index);
    let wall = friction(index);
    var change = increment(index);
    if (HAS_FRICTION) {
        change = (change - params.drag * wall * value) / (1.0 + params.damping * max(wall, 0.0));
    }
    set_increment(index, select(add_dithered(value, change, index, params.seed), 0.0, wall < 0.0));
}
