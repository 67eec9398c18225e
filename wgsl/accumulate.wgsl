// Adds an increment to the field in `scalar`, with the friction of obstacle walls taken implicitly.

fn visit(cell: vec3<i32>, index: i32) {
    let value = scalar(index);
    let wall = friction(index);
    var change = increment(index);
    if (SLOWS) {
        let rise = after(index) - before(index);
        let z = params.damping * max(wall, lanes());
        let mobility = select(1.0 / (z + 2.0 / (z + 2.0)), lanes(), wall < lanes());
        let slowed = rise + mobility * (change - rise - params.drag * wall * (value - before(index)));
        change = select(slowed, change + 0.5 * params.duration * (after(index) + before(index)), wall == lanes());
    }
    if (ADDS) {
        change = select(add_dithered(value, change, index, params.seed), after(index), wall < lanes());
    }
    set_increment(index, within_row(cell, change, increment(index)));
}
