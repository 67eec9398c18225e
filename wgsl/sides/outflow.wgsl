// The normal velocity on an open side. `Outflow` in src/kernel/flow.rs has the formula.

fn is_at_open_corner(cell: vec3<i32>) -> bool {
    let low = ((vec3(params.open_sides) >> vec3(0u, 2u, 4u)) & vec3(1u)) == vec3(1u);
    let high = ((vec3(params.open_sides) >> vec3(1u, 3u, 5u)) & vec3(1u)) == vec3(1u);
    let touches = (low & (cell == vec3(0))) | (high & (cell == params.grid.cells.xyz - 1));
    return any(touches & (unit(params.side / 2) == vec3(0)));
}

fn visit(cell: vec3<i32>, index: i32) {
    let axis = params.side / 2;
    let high = (params.side & 1) == 1;
    let inward = select(stride(axis), -stride(axis), high);
    let outward = select(real(-1.0), real(1.0), high);
    let face = select(index, index - inward, high);
    let kept_at = plane_index(0, params.side, cell);

    let backflow = real(params.brakes_backflow) * min(outward * before(face), 0.0);
    var side = values(plane_index(axis, params.side, cell)) - 0.5 * backflow * backflow;
    if (params.level_count > 0) {
        var sum = real(0.0);
        for (var i = 0; i < 4; i++) { // unroll
            sum += select(real(0.0), values(params.first_levels[i]), i < params.level_count);
            sum += select(real(0.0), values(params.last_levels[i]), i + 4 < params.level_count);
        }
        side += sum / real(params.level_count);
    }
    let drop = params.own * pressure(index) + params.inner * (pressure(index) - pressure(index + inward))
        - 2.0 * (params.now * side + params.earlier * kept(kept_at));
    let changed = face + params.inwards * inward;
    var value = normal(changed);
    let mobility = aperture(params.grid, axis, face);
    var increment = mobility * outward * drop * params.inverse_width;
    if (is_at_open_corner(cell)) {
        increment = (increment - params.corner_damping * (before(face) - before(face + inward))) * params.corner_gain;
    }
    increment *= params.gain;
    if (FOLLOWS) {
        value = before(face);
        increment += normal(face + inward) - before(face + inward);
    }
    if (params.keeps != 0) {
        set_kept(kept_at, side);
    }
    set_normal(changed, select(real(0.0), add_dithered(lanes(value), lanes(increment), face, params.seed).x, mobility > 0.0));
}
