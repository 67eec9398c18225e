// Applies the immersed bodies to a stage's increment of `field`. `Immerse` in src/kernel/bodies.rs has the formula.

fn visit(cell: vec3<i32>, index: i32) {
    let value = field(index);
    let wall = friction(in_section(select(SECTION_FRICTION, SECTION_EARLIER_FRICTION, MOVES), index));
    let fraction = select(lanes(1.0), mobility(params.start + index), HAS_MOBILITY);
    let rise = after(index) - before(index);
    let braking = wall * (value - before(index));
    let increment = out(index) - select(lanes(), value, ADDS);
    let source = 0.5 * params.duration * (select(lanes(), before(index), wall == lanes()) + select(lanes(), after(index), friction(index) == lanes()));
    let foreseen = (friction(index) - wall) * (value - before(index));
    let pushed = increment + source - params.drag * braking - params.implicit_drag * foreseen;
    var change = fraction * pushed + (1.0 - fraction) * rise;
    if (MOVES) {
        let earlier = friction(in_section(SECTION_EARLIER_MOBILITY, index));
        let softness = select(lanes(), lanes(params.soft_opening), fraction > earlier);
        change += select(lanes(), (fraction - earlier) / max(earlier + softness, lanes(1e-9)), earlier > lanes()) * (value - before(index));
    }
    var result = select(after(index) - value, change, fraction > lanes());
    if (ADDS) {
        result = select(after(index), add_dithered(value, change, index, params.seed), fraction > lanes());
    }
    set_out(index, within_row(cell, result, out(index)));
    set_history(index, within_row(cell, history(index) - params.kept_drag * braking, history(index)));
}
