// Sets a field to the bodies' values inside them, and limits it beside them.

fn visit(cell: vec3<i32>, index: i32) {
    let value = field(index);
    let fraction = select(lanes(1.0), mobility(params.start + index), HAS_MOBILITY);
    let own = surface(index);
    let reach = fraction * max(abs(value - own), lanes(params.limit));
    let limited = min(max(value, own - reach), own + reach);
    set_field(index, within_row(cell, select(value, limited, fraction < lanes(1.0)), value));
}
