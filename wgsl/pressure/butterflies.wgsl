// Discrete Fourier transforms of up to 16 values, held in registers.

alias complex = vec2<real>;
alias Bundle = array<complex, 16>;

fn times(a: complex, b: complex) -> complex {
    return complex(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}

fn conjugate(a: complex) -> complex {
    return complex(a.x, -a.y);
}

fn times_minus_i(a: complex) -> complex {
    return complex(a.y, -a.x);
}

// exp(-2 pi i k / 16), for k up to 9.
fn sixteenth(k: i32) -> complex {
    const C = 0.92387953251128674;
    const S = 0.38268343236508977;
    const H = 0.70710678118654752;
    switch (k) {
        case 1: { return complex(C, -S); }
        case 2: { return complex(H, -H); }
        case 3: { return complex(S, -C); }
        case 4: { return complex(0.0, -1.0); }
        case 6: { return complex(-H, -H); }
        case 9: { return complex(-C, S); }
        default: { return complex(1.0, 0.0); }
    }
}

fn dft4(a: complex, b: complex, c: complex, d: complex) -> array<complex, 4> {
    let turned = times_minus_i(b - d);
    return array((a + c) + (b + d), (a - c) + turned, (a + c) - (b + d), (a - c) - turned);
}

fn dft(radix: i32, x: Bundle) -> Bundle {
    var y: Bundle;
    if (radix == 2) {
        y[0] = x[0] + x[1];
        y[1] = x[0] - x[1];
    } else if (radix == 3) {
        let middle = x[0] - 0.5 * (x[1] + x[2]);
        let turned = 0.86602540378443865 * times_minus_i(x[1] - x[2]);
        y[0] = x[0] + x[1] + x[2];
        y[1] = middle + turned;
        y[2] = middle - turned;
    } else if (radix == 4) {
        let four = dft4(x[0], x[1], x[2], x[3]);
        for (var k = 0; k < 4; k++) { // unroll
            y[k] = four[k];
        }
    } else if (radix == 5) {
        const COS = complex(0.30901699437494742, -0.80901699437494742);
        const SIN = complex(0.95105651629515357, 0.58778525229247313);
        let near = x[0] + COS.x * (x[1] + x[4]) + COS.y * (x[2] + x[3]);
        let far = x[0] + COS.y * (x[1] + x[4]) + COS.x * (x[2] + x[3]);
        let near_turn = times_minus_i(SIN.x * (x[1] - x[4]) + SIN.y * (x[2] - x[3]));
        let far_turn = times_minus_i(SIN.y * (x[1] - x[4]) - SIN.x * (x[2] - x[3]));
        y[0] = x[0] + (x[1] + x[4]) + (x[2] + x[3]);
        y[1] = near + near_turn;
        y[2] = far + far_turn;
        y[3] = far - far_turn;
        y[4] = near - near_turn;
    } else if (radix == 8) {
        let even = dft4(x[0], x[2], x[4], x[6]);
        let odd = dft4(x[1], x[3], x[5], x[7]);
        for (var k = 0; k < 4; k++) { // unroll
            let turned = times(odd[k], sixteenth(2 * k));
            y[k] = even[k] + turned;
            y[k + 4] = even[k] - turned;
        }
    } else {
        var parts: array<array<complex, 4>, 4>;
        for (var j = 0; j < 4; j++) { // unroll
            parts[j] = dft4(x[j], x[j + 4], x[j + 8], x[j + 12]);
        }
        for (var k = 0; k < 4; k++) { // unroll
            let second = times(parts[1][k], sixteenth(k));
            let four = dft4(parts[0][k], second, times(parts[2][k], sixteenth(2 * k)), times(parts[3][k], sixteenth(3 * k)));
            for (var j = 0; j < 4; j++) { // unroll
                y[k + 4 * j] = four[j];
            }
        }
    }
    return y;
}
