// What the blocks of a decomposed grid tell each other about their lines: see `InterfaceCoefficients` in src/kernel/blocks.rs.

fn note_place(line: i32, row: i32) -> i32 {
    return (line / params.part_lines * params.note_rows + row) * params.part_lines + line % params.part_lines;
}

fn note(line: i32, row: i32) -> real {
    return noted(note_place(line, row));
}

fn set_note(line: i32, row: i32, value: real) {
    set_noted(note_place(line, row), value);
}

// In the part of a rank.
fn note_of(rank: i32, line: i32, row: i32) -> real {
    return noted((rank * params.note_rows + row) * params.part_lines + line);
}

fn set_note_of(rank: i32, line: i32, row: i32, value: real) {
    set_noted((rank * params.note_rows + row) * params.part_lines + line, value);
}
