// Makes a field fit the bodies.

fn visit(cell: vec3<i32>, index: i32) {
    let value = field(index);
    let share = select(lanes(1.0), mobility(params.start + index), HAS_MOBILITY);
    let own = surface(index);
    let reach = share * max(abs(value - own), lanes(params.limit));
    let limited = min(max(value, own - reach), own + reach);
    set_field(index, within_row(cell, select(value, limited, share < lanes(1.0)), value));
}
