//! The dispatches of the line solves.

use super::Dispatcher;
use crate::gpu::capacity::SECTOR_BYTES;
use crate::gpu::launch::Launch;
use crate::grid::{AXIS_NAMES, Grid, other_axes};
use crate::kernel::Access::{Lookup, Read, Update};
use crate::kernel::*;
use crate::recycled::List;

/// The 32-bit words of line data that a workgroup and a thread may hold: half of the registers that cards give them.
const WORDS_PER_GROUP: usize = 32_768;
const WORDS_PER_THREAD: usize = 64;

/// What a kind of line solve needs.
#[derive(Clone, Copy)]
struct Needs {
    /// Values in registers for each entry, and in workgroup memory for each segment.
    per_entry: usize,
    per_note: usize,
    /// Whether the solve reads a table in which neighbouring lines lie side by side.
    lines_abreast: bool,
}

/// How a workgroup shares out its lines: see `wgsl/lines/lines.wgsl`.
#[derive(Clone, Copy)]
struct Shape {
    lines: usize,
    segments: usize,
    /// The entries in each of a segment's chunks.
    entries: usize,
    chunks: usize,
    /// Whether rows pass through workgroup memory on their way to the registers.
    is_staged: bool,
}

/// Adds the constants and parameters that `wgsl/lines/tridiagonal.wgsl` needs.
fn with_decays(launch: Launch, args: &Tridiagonal) -> Launch {
    (launch.constant("LOW_END", args.ends[0] as usize).constant("HIGH_END", args.ends[1] as usize))
        .real("lambda", args.lambda)
        .real("scale", args.scale)
        .buffer("lambdas", Lookup, args.lambdas)
}

impl Dispatcher {
    /// Along rows neighbouring threads take neighbouring segments, and otherwise neighbouring lines.
    fn shape(&self, len: usize, is_along_rows: bool, needs: Needs) -> Shape {
        let (bytes, least_lines) =
            (self.precision.bytes(), if is_along_rows { 1 } else { SECTOR_BYTES / self.precision.bytes() });
        // The tree's upper levels add a third to the notes, and each level rounds up, so allow a half.
        let in_workgroup = |staged: usize| {
            let fitting = self.capacity.workgroup_bytes / ((3 * needs.per_note / 2 + staged) * bytes);
            self.capacity.threads.min(1 << fitting.ilog2())
        };
        let words = needs.per_entry * bytes / 4;
        // Coefficients cannot be staged along with the data, so a thread that has them reads a whole sector of each array.
        let is_staged = is_along_rows && needs.per_entry == 1;
        let least_entries = if is_along_rows && !is_staged { SECTOR_BYTES / bytes } else { self.tuning.line_entries };
        let holding = |entries: usize| {
            let threads = in_workgroup(if is_staged { entries } else { 0 }).min(WORDS_PER_GROUP / (entries * words));
            // Each of 1024 threads has 64 registers, of which the sweeps and the tree need more than half.
            let (threads, segments) =
                (if entries * words > 16 { threads.min(512) } else { threads }, len.div_ceil(entries));
            // Take enough lines to fill two sectors where there is room, and to avoid a small workgroup.
            let fewest = if is_along_rows { 1 } else { (self.tuning.lines * 4 / bytes).max(least_lines) };
            let wanted = (128 / segments.next_power_of_two()).min(32).max(fewest);
            let lines = wanted.min(threads / segments.next_power_of_two());
            let shape = Shape { lines, segments, entries, chunks: 1, is_staged };
            (lines >= least_lines && entries * words <= WORDS_PER_THREAD).then_some(shape)
        };
        let shortest = least_entries.min(len.next_power_of_two()).min(WORDS_PER_THREAD / words).max(4);
        [4, 8, 16, 32, 64].into_iter().filter(|&entries| entries >= shortest).find_map(holding).unwrap_or_else(|| {
            let (lines, entries) = (least_lines, if words > 4 { 4 } else { 8 });
            let chunks = len.div_ceil(entries * (in_workgroup(0).min(512) / lines));
            Shape { lines, segments: len.div_ceil(chunks * entries), entries, chunks, is_staged: false }
        })
    }

    /// Sets up a line solve's dispatch. Also returns how many times the dispatch reads each field.
    fn on_lines(
        &self,
        launch: Launch,
        (axis, start): (usize, usize),
        phase: &Phase,
        needs: Needs,
        (data, sum): (Buffer, Option<Accumulate>),
    ) -> (Launch, usize) {
        let (grid, is_along_rows): (Grid, _) = (launch.grid, axis == 0 && !needs.lines_abreast);
        let Shape { lines, segments, entries, chunks, is_staged } = self.shape(grid.cells[axis], is_along_rows, needs);
        let ([across, up], is_long) = (other_axes(axis).map(|axis| grid.cells[axis]), chunks > 1);
        let [rows, data] = if axis == 0 { [data, Buffer::NONE] } else { [Buffer::NONE, data] };
        let launch = (launch.sharing(&["lines", "diffuse", if is_long { "long_lines" } else { "held_lines" }]))
            .groups([across.div_ceil(lines), up, 1])
            .role(AXIS_NAMES[axis])
            .constant("AXIS", axis)
            .constant("LINES", lines)
            .constant("SEGMENTS", segments)
            .constant("LOWER_LEVELS", segments.next_power_of_two().ilog2().div_ceil(2).max(1) - 1)
            .flag("IS_STAGED", is_staged)
            .constant("ENTRIES", entries)
            .constant("FOURS", entries / 4)
            .flag("SEGMENTS_ARE_NEIGHBOURS", is_along_rows)
            .flag("RAGGED", !grid.cells[axis].is_multiple_of(entries))
            .integer("start", start)
            .integer("chunks", chunks)
            .integer("line_stride", grid.with_last(axis).strides()[1])
            .phase(phase)
            .bits("seed", sum.map_or(0, |sum| sum.seed))
            .typed("base", "lanes", Read, sum.map_or(Buffer::NONE, |sum| sum.field))
            .typed("rows", "lanes", Update, rows)
            .buffer("data", Update, data);
        if is_long && !phase.summarises() { (launch.extra_passes(3), 3) } else { (launch, 1) }
    }

    pub(super) fn diffuse(&self, args: &Diffuse) -> List<Launch> {
        let solve = |lines: &Tridiagonal| self.tridiagonal(lines, (lines.axis == 0).then_some(args.sum));
        let all = args
            .lines
            .iter()
            .rev()
            .flatten()
            .map(solve)
            .chain(args.lines[0].is_none().then(|| self.four_cells_each(&args.sum)));
        all.take(if args.phase().summarises() { 1 } else { usize::MAX }).collect()
    }

    /// The dispatch of one line solve. A solve along x can also carry out `sum`, the addition of the field.
    pub(super) fn tridiagonal(&self, args: &Tridiagonal, sum: Option<Accumulate>) -> Launch {
        let per_line = args.factors.is_some_and(|factors| factors.per_line);
        let needs = Needs { per_entry: 1 + usize::from(per_line), per_note: 4, lines_abreast: per_line };
        let kernel = if args.factors.is_some() { "stretched_lines" } else { "tridiagonal" };
        let launch = self.launch(kernel, &["short_interfaces"], &args.grid);
        let (launch, passes) = self.on_lines(launch, (args.axis, args.start), &args.phase, needs, (args.data, sum));
        let Some(factors) = args.factors else {
            return with_decays(launch, args);
        };
        (launch.sharing(&["responses"]).flag("PER_LINE", per_line))
            .integer("row_len", Factors::row_len(args.grid.cells[args.axis]))
            .integer("lines", args.grid.with_last(args.axis).layer_len())
            .real("seam", factors.seam)
            .buffer("table", Lookup, factors.table)
            .extra_passes(if per_line { passes } else { 0 })
    }

    pub(super) fn body_lines(&self, args: &BodyLines) -> Launch {
        let (needs, [low, high]) = (Needs { per_entry: 4, per_note: 8, lines_abreast: false }, args.end_factors());
        let launch = self.launch("body_lines", &[], &args.mesh).metric(&args.mesh);
        let (launch, passes) = self.on_lines(launch, (args.axis, args.start), &args.phase, needs, (args.data, None));
        (launch.flag("PERIODIC", args.is_cyclic()))
            .integer("field", args.field)
            .integer("mobility_start", args.immersion.start)
            .real("number", args.number)
            .real("drag", args.drag)
            .reals("end_factors", [low, high, 0.0])
            .buffer("work", Update, if passes > 1 { args.work } else { Buffer::NONE })
            .touching(passes.min(2) * args.mesh.cell_count())
            .buffer("friction", Read, args.immersion.friction)
            .buffer("mobility", Read, args.immersion.mobility)
            .buffer("apertures", Read, args.apertures)
            .buffer("after", Read, args.surfaces()[0])
            .buffer("before", Read, args.surfaces()[1])
    }

    pub(super) fn link_lines(&self, args: &LinkLines) -> Launch {
        let (interfaces, (closures, lines)) = (&args.interfaces, args.closures());
        let count = args.own_lines();
        let launch = |kernel: &'static str, shared: &'static str| {
            self.launch(kernel, &[shared], &args.grid).each_item(count).phase(&Phase::Summarise(*interfaces))
        };
        if let Some(lines) = args.lines.filter(|lines| lines.factors.is_none()) {
            return with_decays(launch("tridiagonal", "link_uniform_lines"), &lines);
        }
        (launch("link_lines", "responses").integer("closures", closures).integer("lines", lines))
            .real("seam", args.factors().map_or(0.0, |factors| factors.seam))
            .buffer("table", Lookup, args.factors().map_or(Buffer::NONE, |factors| factors.table))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::precision::Precision;
    use crate::gpu::MAX_CELLS_PER_AXIS;
    use crate::gpu::capacity::Capacity;

    #[test]
    fn a_line_of_any_length_fits_its_workgroup() {
        let larger = Capacity { workgroup_bytes: 48 << 10, ..Capacity::OF_A_CARD };
        for capacity in [Capacity::default(), Capacity::OF_A_CARD, larger] {
            for precision in [Precision::F32, Precision::F64] {
                let dispatcher = Dispatcher { precision, capacity, ..Dispatcher::default() };
                for (per_entry, per_note, is_along_rows) in
                    [(1, 4, true), (1, 4, false), (2, 4, false), (4, 8, true), (4, 8, false)]
                {
                    for len in 1..=MAX_CELLS_PER_AXIS {
                        let needs = Needs { per_entry, per_note, lines_abreast: false };
                        let Shape { lines, segments, entries, chunks, is_staged } =
                            dispatcher.shape(len, is_along_rows, needs);
                        let nodes = segments + segments.div_ceil(3) + segments.next_power_of_two().ilog2() as usize / 2;
                        let staged = if is_staged { (lines * segments * entries).next_multiple_of(16) } else { 4 };
                        let bytes = (lines * nodes * per_note + staged) * precision.bytes();
                        let fits = lines * segments <= capacity.threads && bytes <= capacity.workgroup_bytes;
                        assert!(
                            fits && len.div_ceil(entries * chunks) == segments,
                            "{len} in {precision}: {capacity:?}"
                        );
                    }
                }
            }
        }
    }
}
