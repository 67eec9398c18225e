// The minimum and maximum in each brick of voxels. A workgroup takes a row of bricks, and each thread a column of nodes.

const THREADS = TILE_X * TILE_Y;
// Neighbouring bricks share a column of nodes.
const BRICKS_PER_GROUP = (THREADS - 1) / BRICK;

var<workgroup> columns: array<vec2<real>, THREADS>;

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let thread = i32(local);
    let first_brick = vec3<i32>(group) * vec3(BRICKS_PER_GROUP, 1, 1);
    let first = first_brick * BRICK + vec3(thread, 0, 0);
    var range = vec2(values(node_index(min(first, params.counts.xyz))));
    for (var z = 0; z <= BRICK; z++) {
        for (var y = 0; y < BRICK_NODES; y++) { // unroll
            let value = values(node_index(min(first + vec3(0, y, z), params.counts.xyz)));
            range = vec2(min(range.x, value), max(range.y, value));
        }
    }
    columns[thread] = range;
    workgroupBarrier();
    let brick = first_brick + vec3(thread, 0, 0);
    if (thread < BRICKS_PER_GROUP && brick.x < brick_counts().x) {
        range = columns[thread * BRICK];
        for (var x = 1; x <= BRICK; x++) {
            let column = columns[thread * BRICK + x];
            range = vec2(min(range.x, column.x), max(range.y, column.y));
        }
        set_ranges(brick_index(brick), range.x);
        set_ranges(brick_index(brick) + 1, range.y);
    }
}
