// Takes the stress between bodies that touch out of the tendency. `DropContact` in src/kernel/motion.rs has the rule.

fn visit(cell: vec3<i32>, index: i32) {
    let owner = friction(in_section(SECTION_OWNER, index));
    if (owner == 0.0 || mobility(params.start + index) != 0.0 || is_on_side(cell)) {
        return;
    }
    var kept = tendency(index);
    for (var axis = 0; axis < DIM; axis++) { // unroll
        for (var side = 0; side < 2; side++) { // unroll
            let other = index + step_to(cell, axis, 2 * side - 1);
            let is_covered = fixed_part(SECTION_FIXED_COVER, index) + fixed_part(SECTION_FIXED_COVER, other) > 0.0;
            if (mobility(params.start + other) == 0.0 && (friction(in_section(SECTION_OWNER, other)) != owner || is_covered)) {
                kept -= params.viscosity / (edges_of(cell)[axis] * gaps_of(cell, side)[axis]) * (values(other) - values(index));
            }
        }
    }
    set_tendency(index, select(real(0.0), kept, is_wet(cell, index, -1) || is_wet(cell, index, 0) || is_near_open(cell, index)));
}
