// The values to store for four solved entries along x. A diffusion's last solve adds the field, as `accumulate.wgsl` does.

fn finished(first: i32, solved: lanes) -> lanes {
    if (!HAS_BASE) {
        return solved;
    }
    let index = index_at(first);
    return select(solved, add_dithered(base(index), solved, index, params.seed), first + vec4(0, 1, 2, 3) < vec4(params.grid.cells.x));
}
