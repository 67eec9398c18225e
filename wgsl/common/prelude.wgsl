// Shared by every kernel.
//
// The host puts a header before this file (src/gpu/shader.rs). It declares `real`, `DIM`, the
// kernel's constants and `params`. For each buffer `name` it declares `name(index)`,
// `set_name(index, value)` and `HAS_NAME`; buffers that come one per axis take the axis first, and
// have `has_name(axis)`. Reading a buffer that the case lacks gives zero.
//
// A loop marked `// unroll` is written out by the host, so that its index is a constant on every driver.

alias lanes = vec4<real>;

// The layout of src/grid.rs. `stride.w` is the index of cell (0, 0, 0), and `cells.w` the length of a field.
struct Grid {
    cells: vec4<i32>,
    stride: vec4<i32>,
    // With `w` set, the pressure's stencils wrap round the last axis too, and need no halos.
    periodic: vec4<i32>,
    // Whether the last axis's low and high end border other blocks; the block's first layer; and the whole grid's layers.
    block: vec4<i32>,
}

fn index_in(grid: Grid, cell: vec3<i32>) -> i32 {
    return grid.stride.w + cell.x + cell.y * grid.stride.y + cell.z * grid.stride.z;
}

fn index_of(cell: vec3<i32>) -> i32 {
    return index_in(params.grid, cell);
}

// An entry's index in a buffer that has several fields end to end.
fn in_section(section: i32, index: i32) -> i32 {
    return section * params.grid.cells.w + index;
}

fn outside(cell: vec3<i32>) -> bool {
    return any(cell >= params.grid.cells.xyz);
}

// Maps a thread to its cell. A dispatch covers `part.x` layers, and skips `part.z` layers from layer `part.y` on.
fn in_part(cell: vec3<i32>) -> vec3<i32> {
    let layer = cell[DIM - 1];
    let skipped = select(select(0, params.part.z, layer >= params.part.y), params.grid.cells[DIM - 1], layer >= params.part.x);
    return cell + unit(DIM - 1) * skipped;
}

fn stride(axis: i32) -> i32 {
    return select(params.grid.stride[axis], 1, axis == 0);
}

fn unit(axis: i32) -> vec3<i32> {
    return vec3<i32>(vec3(0, 1, 2) == vec3(axis));
}

// The cell at `along` on `axis`, and at `across` on the other two axes in rising order.
fn on_layer(axis: i32, along: i32, across: vec2<i32>) -> vec3<i32> {
    return unit(axis) * along + unit(i32(axis == 0)) * across.x + unit(2 - i32(axis == 2)) * across.y;
}

// The cell that has this number in a box, x fastest.
fn unravelled(item: u32, extent: vec3<i32>) -> vec3<i32> {
    let size = vec3<u32>(extent);
    return vec3<i32>(vec3(item % size.x, item / size.x % size.y, item / (size.x * size.y)));
}

// The offset from a cell's position in this block to its position in the whole grid.
fn block_offset() -> vec3<i32> {
    return unit(DIM - 1) * params.grid.block.z;
}

fn whole_cells() -> vec3<i32> {
    return select(params.grid.cells.xyz, params.grid.block.www, unit(DIM - 1) == vec3(1));
}

fn is_decomposed_at(axis: i32, is_high: bool) -> bool {
    return axis == DIM - 1 && select(params.grid.block.x, params.grid.block.y, is_high) != 0;
}

// The axes that are periodic within this block.
fn wrapping() -> vec3<bool> {
    return params.grid.periodic.xyz > unit(DIM - 1) * params.grid.block.x;
}

// The axes along which the block's first face lies on a side, where no stencil applies.
fn starts_on_side() -> vec3<bool> {
    return params.grid.periodic.xyz + block_offset() == vec3(0);
}

// The index offset to a neighbour in a block of `cells`, wrapping periodically or entering a halo. Beyond a side it is zero.
fn step_among(cells: vec3<i32>, cell: vec3<i32>, axis: i32, by: i32) -> i32 {
    let along = cell[axis] + by;
    let is_held = (along >= 0 && along < cells[axis]) || is_decomposed_at(axis, by > 0);
    return by * stride(axis) * select(params.grid.periodic[axis] * (1 - cells[axis]), 1, is_held);
}

// The offsets to a cell's neighbours in a pressure-like field, wrapping round the periodic axes that have no halo.
fn step_below(grid: Grid, cell: vec3<i32>, axis: i32) -> i32 {
    let at_seam = (axis < DIM - 1 || grid.periodic.w != 0) && grid.periodic[axis] != 0 && cell[axis] == 0;
    return grid.stride[axis] * select(-1, grid.cells[axis] - 1, at_seam);
}

fn step_above(grid: Grid, cell: vec3<i32>, axis: i32) -> i32 {
    let at_seam = (axis < DIM - 1 || grid.periodic.w != 0) && grid.periodic[axis] != 0 && cell[axis] == grid.cells[axis] - 1;
    return grid.stride[axis] * select(1, 1 - grid.cells[axis], at_seam);
}

// Shader compilers assume that NaN never happens, so only the bits can tell.
fn is_finite(value: real) -> bool {
    return ((bitcast<u32>(f32(value)) ^ params.zero) & 0x7f800000u) != 0x7f800000u;
}

// Returns `value` through a bit operation, across which fast math cannot regroup sums.
// f64 has digits to spare, and skips this.
fn as_written(value: real) -> real {
    if (!SINGLE_PRECISION) {
        return value;
    }
    return real(bitcast<f32>(bitcast<u32>(f32(value)) ^ params.zero));
}

// `value + increment` for four entries from `index` on, with stochastic rounding in f32 so that the sum is
// unbiased.
fn add_dithered(value: lanes, increment: lanes, index: i32, seed: u32) -> lanes {
    if (!SINGLE_PRECISION) {
        return value + increment;
    }
    let noise = (u32(index) + vec4(0u, 1u, 2u, 3u)) * DITHER_PER_ENTRY + seed;
    let fraction = vec4<f32>(bitcast<vec4<i32>>(noise)) * 0x1p-55f;
    let power_of_two = bitcast<vec4<f32>>(bitcast<vec4<u32>>(vec4<f32>(value)) & vec4(0x7f800000u));
    // `params.zero` is unknown to the compiler, which therefore cannot regroup the two additions.
    let dithered = bitcast<vec4<u32>>(vec4<f32>(increment) + fraction * power_of_two) ^ vec4(params.zero);
    return value + lanes(bitcast<vec4<f32>>(dithered));
}

// The host queues iterations in advance, and those that come after convergence do nothing.
fn solve_has_ended() -> bool {
    return gate(SLOT_DONE) != 0.0;
}

// A face's aperture, from 0 (closed) to 1 (open): always 1 without obstacles.
fn aperture(grid: Grid, axis: i32, index: i32) -> real {
    if (HAS_APERTURES) {
        return apertures(axis * grid.cells.w + index);
    }
    return 1.0;
}
