// Lets the moving bodies hide a side.

fn visit(cell: vec3<i32>, inside: i32) {
    let axis = params.side / 2;
    let index = inside + select(0, stride(axis), params.field == axis && (params.side & 1) == 1);
    if (friction(in_section(SECTION_OWNER, index)) > 0.0) {
        let at = sheet_index(params.field, params.side, cell);
        set_values(at, surface(index) + friction(in_section(SECTION_SHARE, index)) * (values(at) - surface(index)));
    }
}
