// The real transforms of the direct solve, two lines to a complex FFT. `Transform` in
// src/kernel/pressure.rs has the method.
//
// A workgroup takes PAIRS pairs of lines of length N through all PASSES of an in-place FFT, in
// workgroup memory or, if a line is too long for that, in its own part of `spill`. The lines come in and go
// out in natural order, so all reordering happens in that memory. Given `velocity`, the input is its divergence.

const ACROSS = i32(AXIS == 0);
const IS_POWER_OF_TWO = (N & (N - 1)) == 0;

var<workgroup> work: array<complex, WORK_LEN>;
var<private> first_pair: vec2<i32>;
var<private> spill_start: i32;

fn table_entry(row: i32, k: i32) -> complex {
    return complex(table(2 * row * PADDED + k), table((2 * row + 1) * PADDED + k));
}

fn twist(m: i32) -> complex {
    return table_entry(0, m);
}

fn weight(k: i32) -> complex {
    return table_entry(1, k);
}

fn root(k: i32) -> complex {
    return table_entry(2, k);
}

// Splits a work item into (pair, position), so that neighbouring threads touch neighbouring memory.
fn split(item: i32, per_pair: i32) -> vec2<i32> {
    let number = u32(item);
    return vec2<i32>(select(vec2(number % PAIRS, number / PAIRS), vec2(number / u32(per_pair), number % u32(per_pair)), AXIS == 0));
}

// A value's index. In workgroup memory it is swizzled, so that power-of-two strides spread over the banks.
fn slot(pair: i32, position: i32) -> i32 {
    let plain = select(position * PAIRS + pair, pair * N + position, AXIS == 0);
    return select(plain ^ (((plain >> 4u) ^ (plain >> 8u)) & 15), position, HAS_SPILL);
}

fn recall(place: i32) -> complex {
    if (HAS_SPILL) {
        return spill(spill_start + place);
    }
    return work[place];
}

fn stash(place: i32, value: complex) {
    if (HAS_SPILL) {
        set_spill(spill_start + place, value);
    } else {
        work[place] = value;
    }
}

// The first of a pair's two lines.
fn line_of(pair: i32) -> i32 {
    return 2 * (first_pair.x + pair);
}

// Whether the grid has this line. Unless RAGGED, the test is a compile-time constant.
fn exists(line: i32) -> bool {
    return !RAGGED || line < params.grid.cells[ACROSS];
}

// A line past the last is read as the last, and is never written.
fn cell_on(line: i32, position: i32) -> vec3<i32> {
    return on_layer(AXIS, position, vec2(select(params.grid.cells[ACROSS] - 1, line, exists(line)), first_pair.y));
}

fn divergence_on(line: i32, position: i32, is_own: bool) -> real {
    let cell = cell_on(line, position);
    let divergence = divergence_at(cell, index_of(cell));
    if (HAS_PRESSURE && is_own && exists(line)) {
        set_pressure(index_of(cell), pressure(index_of(cell)) + params.per_divergence * divergence);
    }
    return divergence;
}

// Along y or z a pair's lines are adjacent, and `columns` has both in one entry. Along x the data are `rows`.
fn read_pair(pair: i32, position: i32, is_own: bool) -> complex {
    let line = line_of(pair);
    let index = index_of(cell_on(line, position));
    var value: complex;
    if (has_velocity(0)) {
        value = complex(divergence_on(line, position, is_own), divergence_on(line + 1, position, is_own));
    } else if (HAS_COLUMNS) {
        value = columns(index >> 1u);
    } else {
        value = complex(rows(index), rows(index_of(cell_on(line + 1, position))));
    }
    return complex(value.x, select(0.0, value.y, exists(line + 1)));
}

fn write_pair(pair: i32, position: i32, value: complex) {
    let line = line_of(pair);
    let index = index_of(cell_on(line, position));
    if (exists(line + 1)) {
        set_columns(index >> 1u, value);
        set_rows(index, value.x);
        set_rows(index + stride(ACROSS), value.y);
    } else if (exists(line)) {
        set_columns(index >> 1u, complex(value.x, columns(index >> 1u).y));
        set_rows(index, value.x);
    }
}

// The position of a line's entry `k` in the FFT's input.
fn reordered(k: i32) -> i32 {
    return select(k, select(N - 1 - (k >> 1u), k >> 1u, (k & 1) == 0), REORDERED);
}

// Two positions of a pair, which one thread takes together. Mode `k` goes with `MIRROR - k`, since each needs the other.
struct Couple {
    pair: i32,
    first: i32,
    second: i32,
    // Whether these are modes 0 and N/2, each of which is its own partner.
    are_apart: bool,
}

const HALF = (N + 1) / 2;
const COUPLES = PAIRS * HALF;

// A thread past the last couple repeats the last, so that no branch separates the loads of a batch.
fn couple(item: i32, of_modes: bool) -> Couple {
    let task = split(select(min(item, COUPLES - 1), item, COUPLES % (BATCH * THREADS) == 0), HALF);
    let is_alone = of_modes && MIRROR == N && task.y == 0;
    let partner = select(MIRROR - task.y, select(0, N / 2, N % 2 == 0), is_alone);
    let later = select(task.y + HALF, task.y, N % 2 == 1 && task.y == HALF - 1);
    return Couple(task.x, task.y, select(later, partner, of_modes), is_alone);
}

fn twisted(position: i32, value: complex) -> complex {
    return select(value, times(twist(position), value), TWISTED);
}

fn take(item: i32) {
    let at = couple(item, INVERSE);
    let is_own = item < COUPLES;
    let values = array(read_pair(at.pair, at.first, is_own), read_pair(at.pair, at.second, is_own && at.second != at.first));
    if (INVERSE) {
        let weights = array(weight(at.first), weight(at.second));
        let fractions = array(times(conjugate(weights[0]), values[0]), times(conjugate(weights[1]), values[1]));
        stash(slot(at.pair, at.first), times(weights[0], values[0]) + select(fractions[1], fractions[0], at.are_apart));
        stash(slot(at.pair, at.second), times(weights[1], values[1]) + select(fractions[0], fractions[1], at.are_apart));
    } else {
        stash(slot(at.pair, reordered(at.first)), twisted(reordered(at.first), values[0]));
        stash(slot(at.pair, reordered(at.second)), twisted(reordered(at.second), values[1]));
    }
}

// The radix of the pass that splits `span` values. It must agree with `passes` on the host.
fn radix_for(span: i32) -> i32 {
    return select(select(5, 3, span % 3 == 0), min(span & -span, RADIX), span % 2 == 0);
}

// The passes leave the frequencies in digit-reversed order.
fn fft_output(pair: i32, frequency: i32) -> complex {
    var rest = u32(frequency);
    var span = N;
    var position = 0;
    for (var number = 0; number < PASSES; number++) { // unroll
        let radix = radix_for(span);
        span /= radix;
        position += i32(rest % u32(radix)) * span;
        rest /= u32(radix);
    }
    return recall(slot(pair, position));
}

// The values of one butterfly: of line pair `pair`, `gap` apart from `first` on, which is `offset` into its run.
struct Butterfly {
    pair: i32,
    first: i32,
    offset: i32,
    gap: i32,
}

fn butterfly(item: i32, span: i32, radix: i32) -> Butterfly {
    let gap = span / radix;
    let task = split(item, N / radix);
    let offset = i32(u32(task.y) % u32(gap));
    return Butterfly(task.x, (task.y - offset) * radix + offset, offset, gap);
}

// `slot` is linear in the bits of a position, so with powers of two one instruction finds each further value.
fn slot_in(at: Butterfly, r: i32) -> i32 {
    return select(slot(at.pair, at.first + r * at.gap), slot(at.pair, at.first) ^ slot(0, r * at.gap), IS_POWER_OF_TWO);
}

// Transforms a butterfly's values, and stashes them where they came from.
fn turn_and_stash(at: Butterfly, span: i32, radix: i32, input: Bundle) {
    var values = dft(radix, input);
    // Only the twiddle factors whose `r` is a power of two are looked up. The others are their products.
    var twiddles: Bundle;
    for (var r = 0; r < 16; r++) { // unroll
        if (r < radix) {
            if (r > 0 && at.gap > 1) {
                if ((r & (r - 1)) == 0) {
                    twiddles[r] = root(N / span * at.offset * r);
                } else {
                    twiddles[r] = times(twiddles[r & (r - 1)], twiddles[r & -r]);
                }
                values[r] = times(values[r], twiddles[r]);
            }
            stash(slot_in(at, r), values[r]);
        }
    }
}

// A pass splits each run of `span` values into `radix` shorter transforms. A thread writes only what it read.
fn one_pass(thread: i32, span: i32, radix: i32) {
    let butterflies = PAIRS * N / radix;
    for (var first = 0; first < butterflies; first += THREADS) {
        let item = first + thread;
        if (butterflies % THREADS != 0 && item >= butterflies) {
            break;
        }
        let at = butterfly(item, span, radix);
        var values: Bundle;
        for (var r = 0; r < 16; r++) { // unroll
            if (r < radix) {
                values[r] = recall(slot_in(at, r));
            }
        }
        turn_and_stash(at, span, radix, values);
    }
}

fn give(item: i32) {
    let at = couple(item, !INVERSE);
    var results: array<complex, 2>;
    if (INVERSE) {
        results[0] = twisted(reordered(at.first), fft_output(at.pair, reordered(at.first)));
        results[1] = twisted(reordered(at.second), fft_output(at.pair, reordered(at.second)));
    } else {
        let values = array(fft_output(at.pair, at.first), fft_output(at.pair, at.second));
        let weights = array(weight(at.first), weight(at.second));
        results[0] = times(weights[0], values[0]) + times(conjugate(weights[0]), select(values[1], values[0], at.are_apart));
        results[1] = times(weights[1], values[1]) + times(conjugate(weights[1]), select(values[0], values[1], at.are_apart));
    }
    if (COUPLES % (BATCH * THREADS) == 0 || item < COUPLES) {
        write_pair(at.pair, at.first, results[0]);
        write_pair(at.pair, at.second, results[1]);
    }
}

fn share_pass() {
    if (HAS_SPILL) {
        storageBarrier();
    } else {
        workgroupBarrier();
    }
}

@compute @workgroup_size(THREADS)
fn main(
    @builtin(workgroup_id) group: vec3<u32>,
    @builtin(num_workgroups) groups: vec3<u32>,
    @builtin(local_invocation_index) thread: u32,
) {
    first_pair = vec2(i32(group.x) * PAIRS, i32(group.y));
    spill_start = i32(group.x + group.y * groups.x) * N;
    for (var first = 0; first < COUPLES; first += BATCH * THREADS) {
        for (var member = 0; member < BATCH; member++) { // unroll
            take(first + member * THREADS + i32(thread));
        }
    }
    // Other threads overwrite the data at the end. That is safe, since all reads are complete once their values are stashed.
    share_pass();
    var span = N;
    for (var number = 0; number < PASSES; number++) { // unroll
        one_pass(i32(thread), span, radix_for(span));
        span /= radix_for(span);
        share_pass();
    }
    for (var first = 0; first < COUPLES; first += BATCH * THREADS) {
        for (var member = 0; member < BATCH; member++) { // unroll
            give(first + member * THREADS + i32(thread));
        }
    }
}
