// A multigrid cycle on the coarse levels, in one workgroup: see `CoarseCycle` in src/kernel/cycle.rs.
//
// The steps of `program` run the other kernels' functions, whose buffers are here parts of `constants` and `work`.

struct Step {
    kind: i32,
    // The number of half-sweeps of a relaxation, or of sums of a patch.
    count: i32,
    row_len: i32,
    is_stretched: bool,
    // The start index of each array. It is negative for an array that is absent or all zeros.
    table: i32,
    apertures: i32,
    weights: i32,
    indices: i32,
    operand: i32,
    rhs: i32,
    out: i32,
    fine: Grid,
    coarse: Grid,
}

var<private> now: Step;
var<workgroup> sources: array<real, THREADS>;
var<workgroup> quarters: array<lanes, THREADS>;

fn grid_at(at: i32) -> Grid {
    let cells = vec4(program(at), program(at + 1), program(at + 2), program(at + 3));
    return Grid(cells, vec4(1, program(at + 4), program(at + 5), program(at + 6)), vec4(params.grid.periodic.xyz, 1), vec4<i32>());
}

fn begin(at: i32) -> Step {
    return Step(
        program(at), program(at + 1), program(at + 2), program(at + 3) != 0,
        program(at + 4), program(at + 5), program(at + 6), program(at + 7),
        program(at + 8), program(at + 9), program(at + 10),
        grid_at(at + 12), grid_at(at + 19),
    );
}

fn fine() -> Grid { return now.fine; }
fn coarse() -> Grid { return now.coarse; }
fn table_row_len() -> i32 { return now.row_len; }
fn is_stretched() -> bool { return STRETCHED && now.is_stretched; }
fn faces_of(cell: vec3<i32>, index: i32) -> u32 { return select(u32(FACES_OPEN), u32(FACES_CUT), HAS_BODIES); }
fn opening(grid: Grid, axis: i32, index: i32) -> real { return constants(now.apertures + axis * grid.cells.w + index); }
fn table(index: i32) -> real { return constants(now.table + index); }
fn weights(index: i32) -> real { return constants(now.weights + index); }
fn indices(index: i32) -> i32 { return program(now.indices + index); }
fn operand(index: i32) -> real { return select(work(max(now.operand, 0) + index), 0.0, now.operand < 0); }
fn correction(index: i32) -> real { return work(now.operand + index); }
fn rhs(index: i32) -> real { return work(now.rhs + index); }
fn out(index: i32) -> real { return work(now.out + index); }
fn set_out(index: i32, value: real) { set_work(now.out + index, value); }

fn volume(extent: vec3<i32>) -> i32 {
    return extent.x * extent.y * extent.z;
}

// A thread takes two cells in a row, of which it relaxes one.
fn relax(thread: i32, colour: i32) {
    let pairs = vec3((fine().cells.x + 1) >> 1u, fine().cells.yz);
    for (var item = thread; item < volume(pairs); item += THREADS) {
        let first = unravelled(u32(item), pairs) * vec3(2, 1, 1);
        let own = first + vec3(colour_of(first) ^ colour, 0, 0);
        let other = vec3(own.x ^ 1, own.yz);
        if (other.x < fine().cells.x) {
            set_out(index_in(fine(), other), operand(index_in(fine(), other)));
        }
        if (own.x < fine().cells.x) {
            let index = index_in(fine(), own);
            set_out(index, relaxed(own, index, operand(index), neighbours(own, index), weights(0)));
        }
    }
}

fn transfer(thread: i32) {
    if (now.kind == STEP_RESTRICT) {
        for (var item = thread; item < volume(coarse().cells.xyz); item += THREADS) {
            let cell = unravelled(u32(item), coarse().cells.xyz);
            set_out(index_in(coarse(), cell), restricted(cell));
        }
    } else if (now.kind == STEP_PROLONG) {
        for (var item = thread; item < volume(fine().cells.xyz); item += THREADS) {
            let cell = unravelled(u32(item), fine().cells.xyz);
            set_out(index_in(fine(), cell), out(index_in(fine(), cell)) + prolonged(cell));
        }
    } else if (HAS_BODIES) {
        for (var row = thread; row < now.count; row += THREADS) {
            add_sum(row, now.count, now.rhs >= 0);
        }
    }
}

// The coarsest solve. A thread sums the responses of four cells to a quarter of the sources, with several loads in flight.
fn solve(thread: i32) {
    const QUARTER = THREADS / 4;
    let cells = volume(fine().cells.xyz);
    let index = index_in(fine(), unravelled(u32(min(thread, cells - 1)), fine().cells.xyz));
    sources[thread] = select(0.0, rhs(index), thread < cells);
    workgroupBarrier();
    let four = min(4 * (thread % QUARTER), now.row_len - 4);
    var sum = lanes();
    for (var first = 4 * (thread / QUARTER); first < cells; first += 16) {
        for (var next = 0; next < 4; next++) { // unroll
            sum += inverse(min(first + next, cells - 1) * now.row_len + four) * sources[first + next];
        }
    }
    quarters[thread] = sum;
    workgroupBarrier();
    let own = thread / 4;
    let all_four = (quarters[own] + quarters[own + QUARTER]) + (quarters[own + 2 * QUARTER] + quarters[own + 3 * QUARTER]);
    if (thread < cells) {
        set_out(index, dot(all_four, lanes(vec4(0, 1, 2, 3) == vec4(thread % 4))));
    }
}

@compute @workgroup_size(THREADS)
fn main(@builtin(local_invocation_index) number: u32) {
    // The gate and the program are bound read-only, so the branches round the barriers are uniform.
    if (solve_has_ended()) {
        return;
    }
    let thread = i32(number);
    let top = params.grid.cells;
    for (var item = thread; item < volume(top.xyz); item += THREADS) {
        let index = index_of(unravelled(u32(item), top.xyz));
        set_work(index, given(index));
        if (params.from_zero == 0) {
            set_work(top.w + index, solution(index));
        }
    }
    for (var at = 0; at < params.steps * WORDS_PER_STEP; at += WORDS_PER_STEP) {
        now = begin(at);
        let kind = program(at);
        for (var colour = 0; colour < select(0, program(at + 1), kind == STEP_RELAX); colour++) {
            storageBarrier();
            relax(thread, colour & 1);
            // The half-sweeps alternate between the solution and the spare array.
            now.operand = now.out;
            now.out = program(at + 10 + (~colour & 1));
        }
        storageBarrier();
        if (kind == STEP_SOLVE) {
            solve(thread);
        } else if (kind != STEP_RELAX) {
            transfer(thread);
        }
    }
    storageBarrier();
    // Copy the solution out, with the periodic images of its first and last layer.
    let images = unit(DIM - 1) * params.grid.periodic[DIM - 1];
    for (var item = thread; item < volume(top.xyz + 2 * images); item += THREADS) {
        let cell = unravelled(u32(item), top.xyz + 2 * images) - images;
        set_solution(index_of(cell), work(top.w + index_of((cell + top.xyz) % top.xyz)));
    }
}
