// What a line solve along x leaves of four solved entries. The last of a diffusion adds the field, as `accumulate.wgsl` does.

fn finished(first: i32, solved: lanes) -> lanes {
    if (!HAS_BASE) {
        return solved;
    }
    let index = index_at(first);
    return select(solved, add_dithered(base(index), solved, index, params.seed), first + vec4(0, 1, 2, 3) < vec4(params.grid.cells.x));
}
