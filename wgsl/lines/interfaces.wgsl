// The coefficients that couple the blocks in a line solve: see `InterfaceCoefficients` in src/kernel/blocks.rs.

fn note_place(line: i32, row: i32) -> i32 {
    return (line / params.part_lines * params.note_rows + row) * params.part_lines + line % params.part_lines;
}

fn note(line: i32, row: i32) -> real {
    return noted(note_place(line, row));
}

fn set_note(line: i32, row: i32, value: real) {
    set_noted(note_place(line, row), value);
}

// A line's coefficient in the part of the buffer that belongs to `rank`.
fn note_of(rank: i32, line: i32, row: i32) -> real {
    return noted((rank * params.note_rows + row) * params.part_lines + line);
}

fn set_note_of(rank: i32, line: i32, row: i32, value: real) {
    set_noted((rank * params.note_rows + row) * params.part_lines + line, value);
}
