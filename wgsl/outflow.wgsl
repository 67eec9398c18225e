// The normal velocity on an outflow side.
//
// It changes at the rate of the face before it, apart from the pressure gradient, which is its own.

fn visit(cell: vec3<i32>, index: i32) {
    let axis = params.side / 2;
    let high = (params.side & 1) == 1;
    let inward = select(stride(axis), -stride(axis), high);
    let outward = select(real(-1.0), real(1.0), high);
    let face = select(index, index - inward, high);
    let weight = outward * params.pressure_weight * params.inverse_h[axis];
    var value = normal(face);
    // The side is half a cell away. On a low side, `project` has done half of this.
    var increment = weight * pressure(index) * select(real(1.0), real(2.0), high);
    if (HAS_BEFORE) {
        value = before(face);
        // Fluid that comes back in does so at zero total pressure, or it could feed itself.
        let backflow = min(value * outward, 0.0);
        let own_drop = 2.0 * pressure(index) + backflow * backflow;
        let inner_drop = pressure(index + inward) - pressure(index);
        increment = (normal(face + inward) - before(face + inward)) + weight * (own_drop - inner_drop);
    }
    set_normal(face, add_dithered(lanes(value), lanes(increment), face, params.seed).x * openness(params.grid, axis, face));
}
