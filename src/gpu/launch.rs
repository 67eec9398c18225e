//! One dispatch, described: its shader's files and constants, its buffers and its numbers.

use super::formula;
use super::variant::{Binding, Constant, ParamKind, Variant};
use crate::case::expression::Expression;
use crate::case::precision::Precision;
use crate::domain::Domain;
use crate::grid::Grid;
use crate::kernel::{
    Access, Argument, Arguments, Buffer, DispatchKind, InterfaceCoefficients, Mesh, Part, Phase, Sums,
};
use crate::recycled::{List, Recycled, Reusable};
use crate::window::Window;

/// The workgroup of kernels that visit each cell.
pub const TILE: [usize; 2] = [64, 4];
/// The workgroup of kernels that take the items of a list, and the most workgroups in a row of their dispatch.
pub const ITEM_THREADS: usize = 256;
const ROW_OF_GROUPS: usize = 256;
/// Every device allows this many workgroups along each dimension of a dispatch.
pub const MAX_GROUPS: usize = 65_535;

/// The builder's methods pass it on by value, so it is one pointer, to memory that the next launch takes over.
pub type Launch = Recycled<Description>;

#[derive(Debug, Clone, Default)]
pub struct Description {
    pub variant: Variant,
    /// The `params` struct, laid out by WGSL's rules.
    pub uniform: Vec<u8>,
    /// The buffers that exist, in the order of their bindings.
    pub buffers: Vec<Buffer>,
    pub groups: [usize; 3],
    pub bytes: u64,
    pub grid: Grid,
    /// Whether the dispatch does nothing once the pressure solve has ended.
    pub is_gated: bool,
    /// A label that tells a kernel's dispatches apart in a profile.
    role: &'static str,
    /// The threads of a workgroup, if the kernel is [`Self::wide`].
    wide_tile: [usize; 3],
    /// The entries that one pass over the next buffer touches.
    pass_len: usize,
    /// The WGSL element type of the next buffer to be bound.
    element: &'static str,
}

/// Encodes a grid as the `Grid` struct of `wgsl/common/prelude.wgsl`.
fn grid_words(grid: &Grid, wraps_last: bool) -> [[i32; 4]; 4] {
    let [low, high] = [0, 1].map(|end| usize::from(grid.is_decomposed_at(2 * grid.last() + end)));
    let parts = [
        (grid.cells, grid.buffer_len()),
        (grid.strides(), grid.first()),
        (grid.periodic.map(usize::from), wraps_last.into()),
        ([low, high, grid.first_layer], grid.whole_layers()),
    ];
    parts.map(|([x, y, z], w)| [x, y, z, w].map(|word| word as i32))
}

impl Reusable for Description {
    /// [`Launch::new`] sets all else.
    fn empty(&mut self) {
        let Variant { shared, constants, params, bindings, generated, page_bytes, .. } = &mut self.variant;
        shared.clear();
        constants.clear();
        params.clear();
        bindings.clear();
        generated.clear();
        self.uniform.clear();
        self.buffers.clear();
        (*page_bytes, self.bytes, self.is_gated, self.role) = (0, 0, false, "");
    }
}

impl From<Launch> for List<Launch> {
    fn from(launch: Launch) -> Self {
        Self::from_iter([launch])
    }
}

impl Launch {
    /// A dispatch with one thread per cell, unless [`Self::groups`] says otherwise.
    pub fn new(kernel: &'static str, grid: &Grid, precision: Precision, wide_tile: [usize; 3]) -> Self {
        let mut launch = Self::default();
        (launch.variant.kernel, launch.variant.precision, launch.element) = (kernel, precision, "real");
        (launch.grid, launch.wide_tile, launch.pass_len) = (*grid, wide_tile, grid.cell_count());
        launch
            .covering(grid.cells)
            .constant("DIM", grid.dim)
            .constant("CORNERS", 1 << grid.dim)
            .grid("grid", grid)
            .per_axis("part", [grid.cells[grid.last()], 0, 0])
            .bits("zero", 0)
    }

    /// Passes on the fields of a kernel's struct. Call it after setting the shape.
    #[inline(always)]
    pub fn with(self, args: &impl Arguments) -> Self {
        let mut launch = Some(self);
        args.each(
            #[inline(always)]
            |name, argument| launch = launch.take().map(|launch| launch.argument(name, argument)),
        );
        launch.unwrap_or_default()
    }

    fn argument(self, name: &'static str, argument: Argument) -> Self {
        match argument {
            Argument::Flag(value) => self.flag(name, value),
            Argument::Constant(value) => self.constant(name, value),
            Argument::Integer(value) => self.integer(name, value),
            Argument::Integers(values) => self.per_axis(name, values),
            Argument::Bits(value) => self.bits(name, value),
            Argument::Real(value) => self.real(name, value),
            Argument::Reals(values) => self.reals(name, values),
            Argument::Buffer(access, buffer) => self.buffer(name, access, buffer),
            Argument::Components(access, buffers) => self.components(name, access, buffers),
            Argument::Immersion(access, immersion) => (self.integer("start", immersion.start))
                .buffer("friction", access, immersion.friction)
                .buffer("mobility", access, immersion.mobility)
                .buffer("surface", access, immersion.surface),
            Argument::Apertures(apertures) => self.apertures(apertures, None),
            Argument::Grid(_) => self,
            Argument::Mesh(mesh) => self.metric(mesh),
            Argument::Window(window) => self.window(window),
            Argument::Sums(sums) => self.sums(sums),
            Argument::Phase(phase) => self.phase(phase),
        }
    }

    pub fn groups(mut self, groups: [usize; 3]) -> Self {
        self.groups = groups;
        self
    }

    pub fn role(mut self, role: &'static str) -> Self {
        self.role = role;
        self
    }

    pub fn kind(&self) -> DispatchKind {
        DispatchKind { kernel: self.variant.kernel, role: self.role, cells: self.grid.cell_count() }
    }

    /// Dispatches at least `groups` workgroups, laid out in rows.
    pub fn groups_in_rows(self, groups: usize) -> Self {
        let rows = groups.div_ceil(ROW_OF_GROUPS).max(1);
        self.groups([groups.div_ceil(rows), rows, 1])
    }

    /// Gives a thread to each item of a list: see `each_item.wgsl`.
    pub fn each_item(self, items: usize) -> Self {
        self.sharing(&["each_item"]).integer("items", items).groups_in_rows(items.div_ceil(ITEM_THREADS))
    }

    pub fn covering(self, [x, y, z]: [usize; 3]) -> Self {
        self.groups([x.div_ceil(TILE[0]), y.div_ceil(TILE[1]), z])
    }

    /// Restricts `params.grid` to the window, whose first cell becomes (0, 0, 0). Call it before setting the shape or buffers.
    pub fn within(mut self, window: &Window) -> Self {
        let ([x, y, z], first) = (window.extent(), self.grid.index(window.first.map(|along| along as isize)));
        self.uniform[..12].copy_from_slice(bytemuck::cast_slice(&[x, y, z].map(|count| count as i32)));
        self.uniform[28..32].copy_from_slice(&(first as i32).to_le_bytes());
        self.grid.cells = [x, y, z];
        self.covering([x, y, z]).touching(x * y * z)
    }

    /// Restricts the dispatch to a part of the block. The kernel must have one thread per cell, or per four cells.
    pub fn on_part(mut self, part: Part) -> Self {
        let (last, (count, gap)) = (self.grid.last(), part.layers(&self.grid));
        self.uniform[64..76].copy_from_slice(bytemuck::cast_slice(&[count, gap.start, gap.len()].map(|n| n as i32)));
        self.bytes = self.bytes * count as u64 / self.grid.cells[last] as u64;
        let tile = if self.element == "lanes" { self.wide_tile } else { [TILE[0], TILE[1], 1] };
        self.groups[last] = count.div_ceil(tile[last]);
        self
    }

    /// Gives each thread four cells along x, in the whole block or only in a window.
    pub fn wide(mut self, window: Option<Window>) -> Self {
        let (window, tile, row) = (window.unwrap_or(Window::of_all(&self.grid)), self.wide_tile, self.grid.cells[0]);
        let [x, y, z] = window.extent();
        self.element = "lanes";
        (self.groups([x.div_ceil(4 * tile[0]), y.div_ceil(tile[1]), z.div_ceil(tile[2])]).touching(x * y * z))
            .per_axis("first_cell", window.first)
            .per_axis("end_cell", window.end)
            .constant("WIDE_X", tile[0])
            .constant("WIDE_Y", tile[1])
            .constant("WIDE_Z", tile[2])
            .flag("RAGGED", !row.is_multiple_of(4))
            .sharing(&["lanes"])
    }

    /// Brings in the operators of `metric.wgsl`. For a wide kernel, call it after [`Self::wide`].
    pub fn metric(self, mesh: &Mesh) -> Self {
        let cells = if self.element == "lanes" { "four_cells" } else { "one_cell" };
        (self.sharing(&["metric", cells]).reals("inverse_h", mesh.inverse_spacing()))
            .integer("metric_len", mesh.row_len())
            .typed("metrics", "real", Access::Lookup, mesh.metrics)
    }

    /// Makes the dispatch do nothing once `scalars` says that the pressure solve has ended.
    pub fn gated(mut self, scalars: Buffer) -> Self {
        self.is_gated = true;
        self.typed("gate", "real", Access::Lookup, scalars)
    }

    pub fn sharing(mut self, files: &[&'static str]) -> Self {
        self.variant.shared.extend(files);
        self
    }

    pub fn pass_len(&self) -> usize {
        self.pass_len
    }

    /// Sets how many entries a pass over each of the following buffers touches.
    pub fn touching(mut self, pass_len: usize) -> Self {
        self.pass_len = pass_len;
        self
    }

    pub fn flag(mut self, name: &'static str, value: bool) -> Self {
        self.variant.constants.push((name, Constant::Flag(value)));
        self
    }

    pub fn constant(mut self, name: &'static str, value: impl TryInto<i64>) -> Self {
        self.variant.constants.push((name, Constant::Integer(value.try_into().unwrap_or(i64::MAX))));
        self
    }

    fn param(mut self, name: &'static str, kind: ParamKind, bytes: &[u8]) -> Self {
        let start = self.uniform.len().next_multiple_of(kind.alignment(self.variant.precision));
        self.uniform.resize(start, 0);
        self.uniform.extend_from_slice(bytes);
        self.variant.params.push((name, kind));
        self
    }

    pub fn integer(self, name: &'static str, value: impl TryInto<i32>) -> Self {
        self.param(name, ParamKind::Integer, &value.try_into().unwrap_or(i32::MAX).to_le_bytes())
    }

    pub fn integers(self, name: &'static str, values: [usize; 4]) -> Self {
        self.param(name, ParamKind::Integers, bytemuck::cast_slice(&values.map(|value| value as i32)))
    }

    pub fn per_axis(self, name: &'static str, [x, y, z]: [usize; 3]) -> Self {
        self.integers(name, [x, y, z, 0])
    }

    pub fn bits(self, name: &'static str, value: u32) -> Self {
        self.param(name, ParamKind::Bits, &value.to_le_bytes())
    }

    pub fn bits_per_field(self, name: &'static str, values: [u32; 4]) -> Self {
        self.param(name, ParamKind::BitsPerField, bytemuck::cast_slice(&values))
    }

    fn numbers<const N: usize>(self, name: &'static str, kind: ParamKind, values: [f64; N]) -> Self {
        match self.variant.precision {
            Precision::F32 => self.param(name, kind, bytemuck::cast_slice(&values.map(|value| value as f32))),
            Precision::F64 => self.param(name, kind, bytemuck::cast_slice(&values)),
        }
    }

    pub fn real(self, name: &'static str, value: f64) -> Self {
        self.numbers(name, ParamKind::Real, [value])
    }

    pub fn reals(self, name: &'static str, [x, y, z]: [f64; 3]) -> Self {
        self.numbers(name, ParamKind::Reals, [x, y, z, 0.0])
    }

    pub fn table(self, name: &'static str, values: &[f64]) -> Self {
        let (vectors, precision) = (values.len().div_ceil(4).max(1), self.variant.precision);
        let mut launch = self.param(name, ParamKind::Table(vectors), &[]);
        let end = launch.uniform.len() + 4 * vectors * precision.bytes();
        precision.append(values, &mut launch.uniform);
        launch.uniform.resize(end, 0);
        launch
    }

    /// Defines `formula(place)`, the value of an expression.
    pub fn formula(mut self, expression: &Expression, domain: &Domain, time: f64) -> Self {
        let levels = formula::write(expression, domain, time, &mut self.variant.generated);
        self.sharing(&["elementary"]).reals("size", domain.size()).table("levels", &levels)
    }

    pub fn grid(self, name: &'static str, grid: &Grid) -> Self {
        self.param(name, ParamKind::Grid, bytemuck::cast_slice(&grid_words(grid, false)))
    }

    /// Passes a grid whose pressure stencils wrap round the last axis too, and so need no halos.
    pub fn wrapping_grid(self, name: &'static str, grid: &Grid) -> Self {
        self.param(name, ParamKind::Grid, bytemuck::cast_slice(&grid_words(grid, true)))
    }

    /// Runs this statement for each `cell`, which lies at `index`.
    pub fn for_each_cell(mut self, statement: &str) -> Self {
        self.variant.generated.extend(["fn visit(cell: vec3<i32>, index: i32) { ", statement, " }\n"]);
        self.sharing(&["each_cell"])
    }

    pub fn buffer(self, name: &'static str, access: Access, buffer: Buffer) -> Self {
        match (name, if access == Access::Lookup { "real" } else { self.element }) {
            // The prelude reads `apertures` one at a time.
            ("apertures", "lanes") => self.typed("wide_apertures", "lanes", access, buffer),
            (_, element) => self.typed(name, element, access, buffer),
        }
    }

    pub fn typed(self, name: &'static str, element: &'static str, access: Access, buffer: Buffer) -> Self {
        self.bind(name, element, access, &[buffer])
    }

    pub fn components(self, name: &'static str, access: Access, buffers: &[Buffer]) -> Self {
        let element = self.element;
        self.bind(name, element, access, buffers)
    }

    /// Binds the face apertures, one field per axis, and counts the traffic of reading them in all cells, or in so many.
    pub fn apertures(self, apertures: Buffer, cells: Option<usize>) -> Self {
        let (pass_len, dim) = (self.pass_len, self.grid.dim);
        self.touching(cells.unwrap_or(pass_len) * dim).buffer("apertures", Access::Read, apertures).touching(pass_len)
    }

    /// Passes the box outside which all faces are open.
    pub fn window(self, window: &Window) -> Self {
        self.per_axis("window_first", window.first).per_axis("window_end", window.end)
    }

    pub fn sums(self, sums: &Sums) -> Self {
        let launch = self.integer("rows", sums.rows).touching(sums.terms);
        launch.typed("indices", "i32", Access::Read, sums.indices).buffer("weights", Access::Read, sums.weights)
    }

    /// Brings in the functions of `interfaces.wgsl`.
    pub fn interfaces(self, interfaces: &InterfaceCoefficients) -> Self {
        (self.sharing(&["interfaces"]).integer("rank", interfaces.rank).integer("ranks", interfaces.ranks))
            .integer("note_rows", interfaces.rows)
            .integer("part_lines", interfaces.share.max(1))
            .bind("noted", "real", Access::UpdateSmall, &[interfaces.buffer])
    }

    pub fn phase(self, phase: &Phase) -> Self {
        self.interfaces(&phase.interfaces()).flag("SUMMARISES", phase.summarises()).flag("FINISHES", phase.finishes())
    }

    /// Counts further passes over a buffer that is already bound.
    pub fn extra_passes(mut self, passes: usize) -> Self {
        self.bytes += (passes * self.pass_len * self.variant.precision.bytes()) as u64;
        self
    }

    /// Records each buffer's page count. Call it after binding all buffers.
    pub fn count_pages(&mut self, pages_of: impl Fn(Buffer) -> usize, page_bytes: usize) {
        let Description { variant, buffers, .. } = &mut **self;
        let bound = variant.bindings.iter_mut().flat_map(|binding| &mut binding.pages).filter(|pages| **pages > 0);
        for (pages, &buffer) in bound.zip(&*buffers) {
            *pages = pages_of(buffer);
            if *pages > 1 {
                variant.page_bytes = page_bytes;
            }
        }
    }

    fn bind(mut self, name: &'static str, element: &'static str, access: Access, buffers: &[Buffer]) -> Self {
        let pages = std::array::from_fn(|i| buffers.get(i).is_some_and(|buffer| buffer.exists()).into());
        let writable = matches!(access, Access::Write | Access::Update | Access::Exchange | Access::UpdateSmall);
        let exchanged = access == Access::Exchange;
        self.variant.bindings.push(Binding { name, element, per_axis: buffers.len() > 1, writable, exchanged, pages });
        let before = self.buffers.len();
        self.buffers.extend(buffers.iter().filter(|buffer| buffer.exists()));
        let passes = match access {
            Access::Lookup | Access::UpdateSmall => 0,
            Access::Read | Access::Write => 1,
            Access::Update | Access::Exchange => 2,
        };
        let bound = self.buffers.len() - before;
        self.extra_passes(passes * bound)
    }
}
