// Takes the moving bodies out of a field's geometry.

fn visit(cell: vec3<i32>, index: i32) {
    set_friction(in_section(SECTION_EARLIER_FRICTION, index), friction(index));
    set_friction(index, fixed_part(SECTION_FIXED_FRICTION, index));
    set_friction(in_section(SECTION_EARLIER_MOBILITY, index), mobility(params.start + index));
    set_friction(in_section(SECTION_OWNER, index), 0.0);
    set_friction(in_section(SECTION_DISTANCE, index), FAR);
    set_mobility(params.start + index, 1.0 - fixed_part(SECTION_FIXED_IMMOBILITY, index));
    set_solved(params.start + index, 1.0 - fixed_part(SECTION_FIXED_IMMOBILITY, index));
    set_conducting(params.start + index, 1.0 - fixed_part(SECTION_FIXED_BLOCKAGE, index));
    set_earlier_surface(index, surface(index));
    set_surface(index, 0.0);
}
