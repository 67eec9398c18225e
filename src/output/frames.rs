//! The frame sequences of a run. They are drawn and encoded beside the solver, on all cores.
//!
//! The colour range that suits a sequence is known only at its end. So each frame is drawn at once,
//! with the range so far, and those whose range turns out to differ are drawn again at the end.

use super::files::{self, numbered};
use super::names::{ANIMATIONS, FRAMES, SPOOL};
use super::{animation, spool};
use crate::case::output::{Frames, Overlay, View};
use crate::diagnostics::slices::Slice;
use crate::error::{Error, Result};
use crate::grid::Point;
use crate::picture::frame::Painter;
use crate::picture::range::{self, Range};
use crate::picture::scene::{Plane, Scene};
use crate::picture::view::ViewPainter;
use crate::setup::host_memory;
use crate::solver::Solver;
use crate::warning::{Warning, warning};
use rayon::prelude::*;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::JoinHandle;

/// The most memory for the scenes that are being drawn, and as much again for those that wait. Beyond that the solver has to wait.
const QUEUE_BYTES: usize = 256 << 20;
/// In 3D, markers within this fraction of the box from the plane are drawn.
const MARKER_DEPTH: f64 = 0.05;

#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub struct Drawn {
    pub time: f64,
    /// For each plane and then the 3D view: the colour range that suits this frame alone, and the range it was drawn with.
    own: Vec<Range>,
    used: Vec<Range>,
    /// The iso-value of the 3D view's surface.
    #[serde(default)]
    pub level: Option<f64>,
    /// The degrees by which the view's camera has orbited.
    #[serde(default)]
    turn: f64,
}

impl Drawn {
    /// Also rounds the scene's values as the spool will.
    fn of(scene: &mut Scene, painter: &Painter) -> Self {
        scene
            .planes
            .iter_mut()
            .flat_map(|plane| &mut plane.values)
            .chain(&mut scene.markers)
            .chain(scene.view.iter_mut().flat_map(|g_buffer| &mut g_buffer.pixels).map(|shade| &mut shade.value))
            .for_each(|value| *value = spool::rounded(*value));
        let own = scene
            .planes
            .iter()
            .map(|plane| range::of_frame(plane, &painter.layout, |place| painter.is_fluid(place)))
            .chain(scene.view.as_ref().map(range::of_view))
            .collect();
        let (level, turn) = scene.view.as_ref().map(|g_buffer| (g_buffer.level, g_buffer.turn)).unzip();
        Self { time: scene.time, own, used: vec![], level, turn: turn.unwrap_or(0.0) }
    }
}

struct FrameRenderer {
    run: PathBuf,
    painter: Arc<Painter>,
    drawn: Vec<Drawn>,
    /// The ranges of the earlier frames, if their scenes are gone and they cannot be drawn again.
    settled: Option<Vec<Range>>,
}

impl FrameRenderer {
    fn scene_path(&self, number: usize) -> PathBuf {
        spool::path(&self.run.join(SPOOL), number)
    }

    fn ranges(&self) -> Vec<Range> {
        let frames = &self.painter.frames;
        let of_plane = |(number, (quantity, _))| match frames.range.as_deref() {
            Some(&[low, high]) if number < frames.fields.len() => [low, high],
            _ => range::of_sequence(quantity, self.drawn.iter().map(|frame| frame.own[number])),
        };
        let of_view = |view: &ViewPainter| view.range(self.drawn.iter().filter_map(|frame| frame.own.last().copied()));
        let of_planes = self.painter.planes().into_iter().enumerate().map(of_plane);
        self.settled.clone().unwrap_or_else(|| of_planes.chain(self.painter.view.as_ref().map(of_view)).collect())
    }

    fn frame_path(&self, name: impl std::fmt::Display, number: usize) -> PathBuf {
        numbered(&self.run.join(FRAMES), name, number, "png")
    }

    /// Draws a scene's pictures, except those whose ranges equal the `used` ones that they were last drawn with.
    fn paint(&self, painter: &Painter, number: usize, scene: &Scene, ranges: &[Range], used: &[Range]) -> Result<()> {
        let (of_planes, of_view) = ranges.split_at(scene.planes.len());
        let fields = painter.frames.fields.par_iter().enumerate().filter(|_| !used.starts_with(of_planes));
        let slice = |(field, quantity)| {
            files::write_png(&self.frame_path(quantity, number), &painter.paint(scene, field, of_planes))
        };
        let view = || match (&painter.view, &scene.view, of_view) {
            (Some(view), Some(g_buffer), &[range]) if !used.ends_with(of_view) => {
                files::write_png(&self.frame_path(View::NAME, number), &view.paint(g_buffer, scene.time, range))
            }
            _ => Ok(()),
        };
        let (slices, view) = rayon::join(|| fields.try_for_each(slice), view);
        slices.and(view)
    }

    /// Draws some scenes side by side. Each gets the ranges of the sequence up to itself, as if it had come alone.
    fn add(&mut self, mut scenes: Vec<Scene>) -> Result<()> {
        let (shared, first) = (self.painter.clone(), self.drawn.len());
        let painters: Vec<_> = scenes.par_iter().map(|scene| shared.at(scene.time)).collect();
        for frame in
            scenes.par_iter_mut().zip(&painters).map(|(scene, painter)| Drawn::of(scene, painter)).collect::<Vec<_>>()
        {
            self.drawn.push(frame);
            let (last, ranges) = (self.drawn.len() - 1, self.ranges());
            self.drawn[last].used = ranges;
        }
        let Frames { range, fields, view, .. } = &shared.frames;
        let may_change = (range.is_none() && !fields.is_empty())
            || shared.planes().len() > fields.len()
            || view.iter().any(|view| view.range.is_none());
        scenes.par_iter().zip(&painters).zip(first..self.drawn.len()).try_for_each(|((scene, painter), number)| {
            let keep = || {
                if may_change && self.settled.is_none() {
                    spool::write(&self.scene_path(number), scene)
                } else {
                    Ok(())
                }
            };
            let (kept, painted) =
                rayon::join(keep, || self.paint(painter, number, scene, &self.drawn[number].used, &[]));
            kept.and(painted)
        })
    }

    fn settle(&mut self, has_time: &(dyn Fn() -> bool + Sync)) -> Result<()> {
        let ranges = self.ranges();
        let redraw = |(number, frame): (usize, &Drawn)| {
            let scene = spool::read(&self.scene_path(number), &self.painter, frame.time)?;
            self.paint(&self.painter.at(frame.time), number, &scene, &ranges, &frame.used).map(|()| number)
        };
        let stale = self.drawn.par_iter().enumerate().filter(|(_, frame)| frame.used != ranges && has_time());
        for number in stale.map(redraw).collect::<Result<Vec<usize>>>()? {
            self.drawn[number].used.clone_from(&ranges);
        }
        self.painter.frames.names().par_iter().filter(|_| self.drawn.len() > 1).try_for_each(|name| {
            let frames: Vec<PathBuf> = (0..self.drawn.len()).map(|number| self.frame_path(name, number)).collect();
            animation::write(&self.run.join(ANIMATIONS).join(format!("{name}.png")), &frames)
        })
    }
}

enum State {
    Idle(FrameRenderer),
    Busy(SyncSender<Scene>, JoinHandle<Result<FrameRenderer>>),
    Failed(Error),
}

pub struct FrameWriter {
    painter: Arc<Painter>,
    state: State,
    count: usize,
    /// The degrees by which the view's camera goes round from one frame to the next.
    turn: f64,
}

impl FrameWriter {
    /// Continues the sequence after the frames in `drawn`. `planned` is the expected total number of frames.
    pub fn new(run: &Path, solver: &Solver, frames: &Frames, drawn: Vec<Drawn>, planned: f64) -> Result<Self> {
        // An extended run keeps the camera's turn per frame that it began with.
        let orbit = frames.view.as_ref().map_or(0.0, |view| view.orbit);
        let (count, turn) = (drawn.len(), drawn.get(1).map_or(orbit / planned.max(1.0), |second| second.turn));
        let painter =
            Arc::new(Painter::new(solver.spec(), frames, solver.immersed().map(|immersed| &immersed.bodies))?);
        let mut renderer = FrameRenderer { run: run.into(), painter: painter.clone(), drawn, settled: None };
        if let Some(last) = renderer.drawn.last().filter(|_| !renderer.scene_path(0).exists()) {
            let ranges = last.used.clone();
            renderer.drawn.iter_mut().for_each(|frame| frame.used.clone_from(&ranges));
            renderer.settled = Some(ranges);
        }
        Ok(Self { painter, state: State::Idle(renderer), count, turn })
    }

    /// Queues the frames of the flow as it is now.
    pub fn capture(&mut self, solver: &mut Solver) -> Result<()> {
        let scene = self.scene(solver)?;
        self.count += 1;
        if !solver.ranks().writes() {
            return Ok(());
        }
        self.state = match self.take_state() {
            State::Idle(mut renderer) => {
                let room = QUEUE_BYTES.min((host_memory::available(solver.ranks().machine.processes) / 8.0) as usize);
                let most = (room / self.painter.bytes_per_frame()).clamp(1, rayon::current_num_threads());
                let (sender, receiver) = sync_channel(most);
                let work = move || {
                    let with_waiting =
                        |scene: Scene| [scene].into_iter().chain(receiver.try_iter()).take(most).collect();
                    receiver.iter().try_for_each(|scene| renderer.add(with_waiting(scene))).map(|()| renderer)
                };
                let thread = std::thread::Builder::new()
                    .spawn(work)
                    .map_err(|cause| Error::Device(format!("cannot start a thread: {cause}")))?;
                State::Busy(sender, thread)
            }
            other => other,
        };
        match &self.state {
            State::Busy(sender, _) if sender.send(scene).is_ok() => Ok(()),
            _ => self.renderer().map(drop),
        }
    }

    fn scene(&self, solver: &mut Solver) -> Result<Scene> {
        let (layout, domain) = (&self.painter.layout, solver.domain());
        let plane =
            |(quantity, size)| Ok(Plane { quantity, size, values: solver.plane(quantity, &layout.slice, size)? });
        let mut planes: Vec<Plane> = self.painter.planes().into_iter().map(plane).collect::<Result<_>>()?;
        let (frames, Slice { normal, at, extents }) = (&self.painter.frames, layout.slice);
        if frames.window.is_some() && frames.overlays.contains(&Overlay::Streamlines) && !solver.spec().is_closed() {
            // Streamline levels span the flux through the window, so psi is measured from the window's corner.
            let psi = &mut planes[frames.fields.len()].values;
            let corner = psi[0];
            psi.iter_mut().for_each(|value| *value -= corner);
        }
        let near = solver
            .markers()?
            .into_iter()
            .filter(|point| (point[normal] - at).abs() <= MARKER_DEPTH * domain.size()[normal]);
        let fraction =
            |point: Point, i: usize| ((point[layout.axes[i]] - extents[i][0]) / (extents[i][1] - extents[i][0])) as f32;
        let places = near.map(|point| [0, 1].map(|i| fraction(point, i)));
        let markers = places.filter(|place| place.iter().all(|part| (-0.01..1.01).contains(part))).flatten().collect();
        let view = self.painter.view.as_ref().map(|view| view.g_buffer(solver, self.count as f64 * self.turn));
        Ok(Scene { time: solver.clock().time, planes, markers, view: view.transpose()? })
    }

    fn take_state(&mut self) -> State {
        std::mem::replace(
            &mut self.state,
            State::Failed(Error::Disk("the thread that draws the frames has stopped".into())),
        )
    }

    /// Waits until every queued frame is on disk.
    fn renderer(&mut self) -> Result<&mut FrameRenderer> {
        match self.take_state() {
            State::Busy(sender, thread) => {
                drop(sender);
                if let Ok(result) = thread.join() {
                    self.state = result.map_or_else(State::Failed, State::Idle);
                }
            }
            other => self.state = other,
        }
        match &mut self.state {
            State::Idle(renderer) => Ok(renderer),
            State::Failed(error) => Err(error.clone()),
            State::Busy(..) => unreachable!("the thread has been joined"),
        }
    }

    /// The frames so far, once they are all on disk.
    pub fn flush(&mut self) -> Result<Vec<Drawn>> {
        Ok(self.renderer()?.drawn.clone())
    }

    /// Redraws the frames with one colour range while `has_time` allows, and writes the animations. Returns the range of
    /// each plane and then of the view, and whether every frame uses those ranges.
    pub fn finish(&mut self, has_time: &(dyn Fn() -> bool + Sync)) -> Result<(Vec<Range>, bool)> {
        let renderer = self.renderer()?;
        renderer.settle(has_time)?;
        let ranges = renderer.ranges();
        let are_settled = renderer.drawn.iter().all(|frame| frame.used == ranges);
        Ok((ranges, are_settled))
    }

    /// A warning if the iso-value that the user gave produced no surface in any frame.
    pub fn warning(&mut self) -> Result<Option<Warning>> {
        let FrameRenderer { painter, drawn, .. } = self.renderer()?;
        let is_empty = |frame: &Drawn| frame.own.last().is_some_and(|[low, high]| low > high);
        let view = painter.frames.view.as_ref().filter(|_| !drawn.is_empty() && drawn.iter().all(is_empty));
        Ok(view.and_then(|view| {
            let (level, field) = (view.level?, view.surface);
            Some(warning!(EmptyView, "output.frames.view.level is {level}, and no frame shows a surface of {field} there; remove it to see the default level"))
        }))
    }

    /// The size of the scenes on disk.
    pub fn spooled_bytes(&mut self) -> Result<u64> {
        let renderer = self.renderer()?;
        let sizes = (0..renderer.drawn.len()).filter_map(|number| std::fs::metadata(renderer.scene_path(number)).ok());
        Ok(sizes.map(|scene| scene.len()).sum())
    }
}
