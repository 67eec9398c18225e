// Reads a section of the fixed bodies' geometry, which only a case with such bodies has.

fn fixed_part(section: i32, index: i32) -> real {
    if (HAS_FIXED) {
        return friction(in_section(section, index));
    }
    return 0.0;
}
