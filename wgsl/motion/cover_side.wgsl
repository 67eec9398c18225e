// Blends the velocity of moving bodies into the boundary values of a side that they cover.

fn visit(cell: vec3<i32>, inside: i32) {
    let axis = params.side / 2;
    let index = inside + select(0, stride(axis), params.field == axis && (params.side & 1) == 1);
    if (friction(in_section(SECTION_OWNER, index)) > 0.0) {
        let at = plane_index(params.field, params.side, cell);
        // A tangential velocity of the body is extrapolated to the side from the first two cells.
        let inner = inside + stride(axis) * (1 - 2 * (params.side & 1));
        let reaches = params.field != axis && friction(in_section(SECTION_OWNER, inner)) == friction(in_section(SECTION_OWNER, index));
        let own = surface(index) + select(real(0.0), params.overhang, reaches) * (surface(index) - surface(inner));
        set_values(at, own + friction(in_section(SECTION_FRACTION, index)) * (values(at) - own));
    }
}
