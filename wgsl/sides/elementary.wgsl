// Elementary functions to the precision of `real`. WGSL's own may be off by 2^-11, are undefined for
// a negative base, and do not exist in f64. No loop is left in them, since their callers loop and a
// driver may cap the iterations.

fn not_a_number() -> real {
    return real(bitcast<f32>(0x7fc00000u | params.zero));
}

fn two_to_the(exponent: i32) -> real {
    return real(bitcast<f32>(u32(clamp(exponent, -126, 127) + 127) << 23u));
}

// sin(x + quarter_turns * pi / 2)
fn shifted_sine(x: real, quarter_turns: i32) -> real {
    let turns = floor(x * 0.63661977236758134 + 0.5);
    let rest = as_written(x - turns * 1.5703125) - turns * 4.8382679489661923e-4;
    let quadrant = i32(turns) + quarter_turns;
    let odd = 1 - (quadrant & 1);
    var series = real(1.0);
    for (var term = 0; term < 8; term++) { // unroll
        let n = 16 + odd - 2 * term;
        series = 1.0 - series * rest * rest / real(n * (n - 1));
    }
    series *= select(real(1.0), rest, odd == 1);
    return select(series, -series, (quadrant & 2) != 0);
}

fn exponential(x: real) -> real {
    let limit = select(real(170.0), real(88.0), SINGLE_PRECISION);
    let bounded = clamp(x, -limit, limit);
    let twos = floor(bounded * 1.4426950408889634 + 0.5);
    let rest = as_written(bounded - twos * 0.693359375) + twos * 2.1219444005469058e-4;
    var series = real(1.0);
    for (var term = 0; term < 13; term++) { // unroll
        series = 1.0 + series * rest / real(13 - term);
    }
    let half = i32(twos) / 2;
    return series * two_to_the(half) * two_to_the(i32(twos) - half);
}

fn logarithm(x: real) -> real {
    if (x <= 0.0) {
        return select(not_a_number(), real(-1e30), x == 0.0);
    }
    let twos = i32(bitcast<u32>(f32(x) * 1.4142135) >> 23u) - 127;
    let mantissa = x * two_to_the(-twos);
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    var series = real(0.0);
    for (var term = 0; term < 11; term++) { // unroll
        series = series * ratio * ratio + 1.0 / real(21 - 2 * term);
    }
    return 2.0 * ratio * series + real(twos) * 0.69314718055994531;
}

fn power(base: real, exponent: real) -> real {
    let whole = floor(exponent) == exponent;
    if (whole && abs(exponent) <= 16.0) {
        var product = real(1.0);
        for (var bit = 0; bit < 5; bit++) { // unroll
            product *= product * select(real(1.0), base, (i32(abs(exponent)) & (16 >> u32(bit))) != 0);
        }
        return select(product, 1.0 / product, exponent < 0.0);
    }
    if (base == 0.0 || (base < 0.0 && !whole)) {
        return select(not_a_number(), real(0.0), base == 0.0 && exponent > 0.0);
    }
    let size = exponential(exponent * logarithm(abs(base)));
    return select(size, -size, base < 0.0 && (i32(exponent) & 1) == 1);
}

fn square_root(x: real) -> real {
    return select(sqrt(abs(x)), not_a_number(), x < 0.0);
}

// sinh for a `parity` of -1, and cosh for +1.
fn hyperbolic(x: real, parity: real) -> real {
    return 0.5 * (exponential(x) + parity * exponential(-x));
}

fn hyperbolic_tangent(x: real) -> real {
    let decayed = exponential(-2.0 * abs(x));
    return select(real(1.0), real(-1.0), x < 0.0) * (1.0 - decayed) / (1.0 + decayed);
}

// atan2(y, x). Two halvings, tan(a / 2) = tan a / (1 + sec a), make the series converge quickly.
fn angle(y: real, x: real) -> real {
    const RIGHT_ANGLE = 1.5707963267948966;
    let longer = max(abs(x), abs(y));
    var slope = min(abs(x), abs(y)) / select(longer, real(1.0), longer == 0.0);
    for (var halving = 0; halving < 2; halving++) { // unroll
        slope /= 1.0 + sqrt(1.0 + slope * slope);
    }
    var series = real(0.0);
    for (var term = 0; term < 11; term++) { // unroll
        series = 1.0 / real(21 - 2 * term) - series * slope * slope;
    }
    var turn = 4.0 * slope * series;
    turn = select(turn, RIGHT_ANGLE - turn, abs(y) > abs(x));
    turn = select(turn, 2.0 * RIGHT_ANGLE - turn, x < 0.0);
    return select(not_a_number(), select(turn, -turn, y < 0.0), is_finite(x + y));
}

// Below 1, Taylor's series. Above, the trapezoidal rule with a step of 1/2 for
// erfc s = (2 s / pi) exp(-s^2) integral exp(-q^2) / (q^2 + s^2) dq, with its pole's correction
// (Chiarella and Reichel 1968).
fn error_function(x: real) -> real {
    const PI = 3.1415926535897932;
    let size = min(abs(x), 6.0);
    let square = size * size;
    var series = real(0.0);
    for (var term = 0; term < 18; term++) { // unroll
        series = 1.0 / real(35 - 2 * term) - series * square / real(18 - term);
    }
    var value = 1.1283791670955126 * size * series;
    if (size >= 1.0) {
        var sum = 0.5 / square;
        var gaussian = real(1.0);
        var ratio = real(0.77880078307140487);
        for (var term = 0; term < 12; term++) { // unroll
            gaussian *= ratio;
            ratio *= 0.60653065971263342;
            sum += gaussian / (0.25 * real((term + 1) * (term + 1)) + square);
        }
        value = 1.0 - size * exponential(-square) * sum / PI - 2.0 / (1.0 - exponential(4.0 * PI * size));
    }
    return select(value, -value, x < 0.0);
}
