// The transform along a stretched axis: a product with the matrix of its modes.
//
// A workgroup computes a tile of SIDE by SIDE values, with x along its columns, and each thread four by four of them.

const SIDE = 64;
const DEPTH = 16;
// The axis that runs along a tile's rows. A workgroup keeps to one position on the remaining axis.
const UP = max(AXIS, 1);

var<workgroup> of_rows: array<array<real, SIDE>, DEPTH>;
var<workgroup> of_columns: array<array<real, SIDE>, DEPTH>;

fn cell_at(row: i32, column: i32, outer: i32) -> vec3<i32> {
    return unit(0) * column + unit(UP) * row + unit(3 - UP) * outer;
}

fn value_at(cell: vec3<i32>) -> real {
    if (outside(cell)) {
        return 0.0;
    }
    return source(index_of(cell));
}

fn weight(input: i32, output: i32) -> real {
    if (max(input, output) >= params.grid.cells[AXIS]) {
        return 0.0;
    }
    return table(params.matrix_at + input * params.row_len + output);
}

@compute @workgroup_size(DEPTH, DEPTH)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_id) local: vec3<u32>) {
    let corner = vec2<i32>(group.xy) * SIDE;
    let outer = i32(group.z);
    let thread = vec2<i32>(local.xy);
    var sums: array<vec4<real>, 4>;
    for (var start = 0; start < params.grid.cells[AXIS]; start += DEPTH) {
        for (var part = 0; part < 4; part++) { // unroll
            // Neighbouring threads read neighbouring addresses.
            let along = thread + part * DEPTH;
            if (AXIS == 0) {
                of_rows[thread.x][along.y] = value_at(cell_at(corner.y + along.y, start + thread.x, outer));
                of_columns[thread.y][along.x] = weight(start + thread.y, corner.x + along.x);
            } else {
                of_rows[thread.y][along.x] = weight(start + thread.y, corner.y + along.x);
                of_columns[thread.y][along.x] = value_at(cell_at(start + thread.y, corner.x + along.x, outer));
            }
        }
        workgroupBarrier();
        for (var k = 0; k < DEPTH; k++) {
            let x = thread.x;
            let columns = vec4(of_columns[k][x], of_columns[k][x + DEPTH], of_columns[k][x + 2 * DEPTH], of_columns[k][x + 3 * DEPTH]);
            for (var row = 0; row < 4; row++) { // unroll
                sums[row] += of_rows[k][thread.y + row * DEPTH] * columns;
            }
        }
        workgroupBarrier();
    }
    for (var row = 0; row < 4; row++) { // unroll
        for (var column = 0; column < 4; column++) { // unroll
            let cell = cell_at(corner.y + thread.y + row * DEPTH, corner.x + thread.x + column * DEPTH, outer);
            if (!outside(cell)) {
                set_out(index_of(cell), sums[row][column]);
            }
        }
    }
}
