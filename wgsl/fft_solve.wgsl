// The real transforms of the direct solve, two lines to a complex FFT. `Transform` in
// src/kernel/pressure.rs has the method.
//
// A workgroup takes PAIRS pairs of lines of length N through all PASSES of an in-place FFT, in
// workgroup memory or, if a line is too long for that, in its own part of `spill`. Given
// `velocity`, the input is its divergence.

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

fn first_line(pair: i32) -> i32 {
    return 2 * (first_pair.x + pair);
}

fn index_on(line: i32, position: i32) -> i32 {
    return index_of(on_layer(AXIS, position, vec2(line, first_pair.y)));
}

fn read_one(line: i32, position: i32) -> real {
    // A line past the last is read as the last, and is never written.
    let cell = on_layer(AXIS, position, vec2(min(line, params.grid.cells[ACROSS] - 1), first_pair.y));
    if (has_velocity(0)) {
        return divergence_at(cell, index_of(cell));
    }
    return data(index_of(cell));
}

fn read_pair(pair: i32, position: i32) -> complex {
    let line = first_line(pair);
    return complex(read_one(line, position), select(0.0, read_one(line + 1, position), line + 1 < params.grid.cells[ACROSS]));
}

fn write_pair(pair: i32, position: i32, value: complex) {
    for (var part = 0; part < 2; part++) { // unroll
        let line = first_line(pair) + part;
        if (line < params.grid.cells[ACROSS]) {
            set_data(index_on(line, position), value[part]);
        }
    }
}

fn partner(k: i32) -> i32 {
    return select(MIRROR - k, 0, MIRROR - k == N);
}

fn fft_input(pair: i32, m: i32) -> complex {
    if (INVERSE) {
        return times(weight(m), read_pair(pair, m)) + times(conjugate(weight(partner(m))), read_pair(pair, partner(m)));
    }
    let value = read_pair(pair, select(m, select(2 * (N - m) - 1, 2 * m, 2 * m < N), REORDERED));
    if (TWISTED) {
        return times(twist(m), value);
    }
    return value;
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
// The first stands apart because compilers inline before they prune, and `fft_input` is long.
fn first_pass(thread: i32) {
    for (var item = thread; item < PAIRS * N / FIRST_RADIX; item += THREADS) {
        let at = butterfly(item, N, FIRST_RADIX);
        var values: Bundle;
        for (var r = 0; r < FIRST_RADIX; r++) { // unroll
            values[r] = fft_input(at.pair, at.first + r * at.gap);
        }
        turn_and_stash(at, N, FIRST_RADIX, values);
    }
}

fn later_pass(thread: i32, span: i32, radix: i32) {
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
    first_pass(i32(thread));
    // That pass read `data`, which other threads write at the end.
    if (!HAS_SPILL) {
        storageBarrier();
    }
    share_pass();
    var span = N / FIRST_RADIX;
    for (var number = 0; number < LATER_PASSES; number++) { // unroll
        later_pass(i32(thread), span, radix_for(span));
        span /= radix_for(span);
        share_pass();
    }
    for (var item = i32(thread); item < PAIRS * N; item += THREADS) {
        let task = split(item, N);
        let k = task.y;
        var value: complex;
        if (INVERSE) {
            let m = select(k, select(N - 1 - (k >> 1u), k >> 1u, (k & 1) == 0), REORDERED);
            value = fft_output(task.x, m);
            if (TWISTED) {
                value = times(twist(m), value);
            }
        } else {
            let w = weight(k);
            value = times(w, fft_output(task.x, k)) + times(conjugate(w), fft_output(task.x, partner(k)));
        }
        write_pair(task.x, k, value);
    }
}
