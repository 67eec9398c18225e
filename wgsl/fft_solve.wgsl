// The real transforms of the direct solve, two lines to a complex FFT. `Transform` in
// src/kernel/pressure.rs has the method.
//
// A workgroup takes PAIRS pairs of lines of length N through all PASSES of an in-place FFT, in
// workgroup memory or, if a line is too long for that, in its own part of `spill`. The lines come in and go
// out in their own order, so all reordering happens there. Given `velocity`, the input is its divergence.

const ACROSS = i32(AXIS == 0);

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

// Numbers an item of work as (pair, position), so that neighbouring threads touch neighbouring memory.
fn split(item: i32, per_pair: i32) -> vec2<i32> {
    let number = u32(item);
    return vec2<i32>(select(vec2(number % PAIRS, number / PAIRS), vec2(number / u32(per_pair), number % u32(per_pair)), AXIS == 0));
}

fn slot(pair: i32, position: i32) -> i32 {
    let plain = select(position * PAIRS + pair, pair * N + position, AXIS == 0);
    // Spreads strides that are powers of two over the memory banks.
    return plain ^ (((plain >> 4u) ^ (plain >> 8u)) & 15);
}

fn recall(pair: i32, position: i32) -> complex {
    if (HAS_SPILL) {
        return spill(spill_start + position);
    }
    return work[slot(pair, position)];
}

fn stash(pair: i32, position: i32, value: complex) {
    if (HAS_SPILL) {
        set_spill(spill_start + position, value);
    } else {
        work[slot(pair, position)] = value;
    }
}

// Lines that lie side by side in memory go to neighbouring threads.
fn line_of(pair: i32, part: i32) -> i32 {
    return 2 * first_pair.x + select(pair + part * PAIRS, 2 * pair + part, AXIS == 0);
}

fn index_on(line: i32, position: i32) -> i32 {
    return index_of(on_layer(AXIS, position, vec2(line, first_pair.y)));
}

fn read_one(line: i32, position: i32) -> real {
    // A line past the last is read as the last, and is never written.
    let cell = on_layer(AXIS, position, vec2(min(line, params.grid.cells[ACROSS] - 1), first_pair.y));
    if (has_velocity(0)) {
        let divergence = divergence_at(cell, index_of(cell));
        if (HAS_PRESSURE && line < params.grid.cells[ACROSS]) {
            set_pressure(index_of(cell), pressure(index_of(cell)) + params.per_divergence * divergence);
        }
        return divergence;
    }
    return data(index_of(cell));
}

fn read_pair(pair: i32, position: i32) -> complex {
    let second = line_of(pair, 1);
    return complex(read_one(line_of(pair, 0), position), select(0.0, read_one(second, position), second < params.grid.cells[ACROSS]));
}

fn write_pair(pair: i32, position: i32, value: complex) {
    for (var part = 0; part < 2; part++) { // unroll
        let line = line_of(pair, part);
        if (line < params.grid.cells[ACROSS]) {
            set_data(index_on(line, position), value[part]);
        }
    }
}

fn partner(k: i32) -> i32 {
    return select(MIRROR - k, 0, MIRROR - k == N);
}

// Where the FFT has a line's entry `k`.
fn reordered(k: i32) -> i32 {
    return select(k, select(N - 1 - (k >> 1u), k >> 1u, (k & 1) == 0), REORDERED);
}

// A mode and its partner make each other's values, so one thread takes both.
const HALF = MIRROR / 2 + 1;

fn take_values(thread: i32) {
    for (var item = thread; item < PAIRS * N; item += THREADS) {
        let task = split(item, N);
        var value = read_pair(task.x, task.y);
        if (TWISTED) {
            value = times(twist(reordered(task.y)), value);
        }
        stash(task.x, reordered(task.y), value);
    }
}

fn take_modes(thread: i32) {
    for (var item = thread; item < PAIRS * HALF; item += THREADS) {
        let task = split(item, HALF);
        let other = partner(task.y);
        let values = array(read_pair(task.x, task.y), read_pair(task.x, other));
        let weights = array(weight(task.y), weight(other));
        stash(task.x, task.y, times(weights[0], values[0]) + times(conjugate(weights[1]), values[1]));
        stash(task.x, other, times(weights[1], values[1]) + times(conjugate(weights[0]), values[0]));
    }
}

// The same choice as `radices` on the host.
fn radix_for(span: i32) -> i32 {
    return select(select(5, 3, span % 3 == 0), min(span & -span, 16), span % 2 == 0);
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
    return recall(pair, position);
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

// Transforms a butterfly's values, and stashes them where they came from.
fn turn_and_stash(at: Butterfly, span: i32, radix: i32, input: Bundle) {
    var values = dft(radix, input);
    // Only powers of two are looked up. The other twiddle factors are their products.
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
            stash(at.pair, at.first + r * at.gap, values[r]);
        }
    }
}

// A pass splits each run of `span` values into `radix` shorter transforms. A thread writes only what it read.
fn one_pass(thread: i32, span: i32, radix: i32) {
    for (var item = thread; item < PAIRS * N / radix; item += THREADS) {
        let at = butterfly(item, span, radix);
        var values: Bundle;
        for (var r = 0; r < 16; r++) { // unroll
            if (r < radix) {
                values[r] = recall(at.pair, at.first + r * at.gap);
            }
        }
        turn_and_stash(at, span, radix, values);
    }
}

fn give_modes(thread: i32) {
    for (var item = thread; item < PAIRS * HALF; item += THREADS) {
        let task = split(item, HALF);
        let other = partner(task.y);
        let values = array(fft_output(task.x, task.y), fft_output(task.x, other));
        let weights = array(weight(task.y), weight(other));
        write_pair(task.x, task.y, times(weights[0], values[0]) + times(conjugate(weights[0]), values[1]));
        write_pair(task.x, other, times(weights[1], values[1]) + times(conjugate(weights[1]), values[0]));
    }
}

fn give_values(thread: i32) {
    for (var item = thread; item < PAIRS * N; item += THREADS) {
        let task = split(item, N);
        var value = fft_output(task.x, reordered(task.y));
        if (TWISTED) {
            value = times(twist(reordered(task.y)), value);
        }
        write_pair(task.x, task.y, value);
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
    if (INVERSE) {
        take_modes(i32(thread));
    } else {
        take_values(i32(thread));
    }
    // That read `data`, which other threads write at the end.
    if (!HAS_SPILL) {
        storageBarrier();
    }
    share_pass();
    var span = N;
    for (var number = 0; number < PASSES; number++) { // unroll
        one_pass(i32(thread), span, radix_for(span));
        span /= radix_for(span);
        share_pass();
    }
    if (INVERSE) {
        give_values(i32(thread));
    } else {
        give_modes(i32(thread));
    }
}
