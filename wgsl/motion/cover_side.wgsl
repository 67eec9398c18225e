// Blends the velocity of moving bodies into the boundary values of a side that they cover.

fn visit(cell: vec3<i32>, inside: i32) {
    let axis = params.side / 2;
    let index = inside + select(0, stride(axis), params.field == axis && (params.side & 1) == 1);
    if (friction(in_section(SECTION_OWNER, index)) > 0.0) {
        let at = plane_index(params.field, params.side, cell);
        let inner = index + stride(axis) * (1 - 2 * (params.side & 1));
        let second = select(index, inner, friction(in_section(SECTION_OWNER, inner)) == friction(in_section(SECTION_OWNER, index)));
        // A tangential velocity of the body is extrapolated to the side from the first two cells.
        let overhang = select(params.overhang, real(0.0), params.field == axis);
        let own = surface(index) + overhang * (surface(index) - surface(second));
        let bare = bare_fraction(friction(in_section(SECTION_DISTANCE, index)), friction(in_section(SECTION_DISTANCE, second)), overhang);
        set_values(at, own + bare * (values(at) - own));
    }
}
