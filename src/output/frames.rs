//! The frame sequences of a run. They are drawn and encoded on a thread of their own.
//!
//! The colour range that suits a sequence is known only at its end. So each frame is drawn at once,
//! with the range so far, and those whose range turns out to differ are drawn again at the end.

use super::files::{self, numbered};
use super::names::{ANIMATIONS, FRAMES, SPOOL};
use super::{animation, spool};
use crate::case::output::{Frames, Overlay};
use crate::diagnostics::slices::Slice;
use crate::error::{Error, Result};
use crate::grid::Point;
use crate::picture::frame::Painter;
use crate::picture::range::{self, Range};
use crate::picture::scene::{Plane, Scene};
use crate::solver::Solver;
use rayon::prelude::*;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::JoinHandle;

/// The scenes that may wait for the encoder. When they are more, the solver waits.
const QUEUE_LEN: usize = 2;
/// In 3D, markers within this share of the box from the plane are drawn.
const MARKER_DEPTH: f64 = 0.05;

#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub struct Drawn {
    pub time: f64,
    /// For each plane, the range that would suit this frame alone, and the one that it has.
    own: Vec<Range>,
    used: Vec<Range>,
}

struct Studio {
    run: PathBuf,
    painter: Arc<Painter>,
    drawn: Vec<Drawn>,
    /// The ranges of the earlier frames, if their scenes are gone and they cannot be drawn again.
    settled: Option<Vec<Range>>,
}

impl Studio {
    fn scene_path(&self, number: usize) -> PathBuf {
        spool::path(&self.run.join(SPOOL), number)
    }

    fn ranges(&self) -> Vec<Range> {
        let frames = &self.painter.frames;
        let of_plane = |(number, (quantity, _))| match frames.range.as_deref() {
            Some(&[low, high]) if number < frames.fields.len() => [low, high],
            _ => range::of_sequence(quantity, self.drawn.iter().map(|frame| frame.own[number])),
        };
        self.settled.clone().unwrap_or_else(|| self.painter.planes().into_iter().enumerate().map(of_plane).collect())
    }

    fn paint(&self, painter: &Painter, number: usize, scene: &Scene, ranges: &[Range]) -> Result<()> {
        self.painter.frames.fields.iter().enumerate().try_for_each(|(field, quantity)| {
            files::write_png(
                &numbered(&self.run.join(FRAMES), quantity, number, "png"),
                &painter.paint(scene, field, ranges),
            )
        })
    }

    fn add(&mut self, mut scene: Scene) -> Result<()> {
        let shared = self.painter.clone();
        let (number, painter) = (self.drawn.len(), shared.at(scene.time));
        scene
            .planes
            .iter_mut()
            .flat_map(|plane| &mut plane.values)
            .chain(&mut scene.markers)
            .for_each(|value| *value = spool::rounded(*value));
        let own = scene
            .planes
            .iter()
            .map(|plane| range::of_frame(plane, &painter.layout, |place| painter.is_fluid(place)))
            .collect();
        self.drawn.push(Drawn { time: scene.time, own, used: vec![] });
        let may_change = painter.frames.range.is_none() || scene.planes.len() > painter.frames.fields.len();
        if may_change && self.settled.is_none() {
            spool::write(&self.scene_path(number), &scene)?;
        }
        self.drawn[number].used = self.ranges();
        self.paint(&painter, number, &scene, &self.drawn[number].used)
    }

    fn settle(&mut self) -> Result<()> {
        let ranges = self.ranges();
        self.drawn.par_iter().enumerate().filter(|(_, frame)| frame.used != ranges).try_for_each(
            |(number, frame)| {
                self.paint(
                    &self.painter.at(frame.time),
                    number,
                    &spool::read(&self.scene_path(number), &self.painter, frame.time)?,
                    &ranges,
                )
            },
        )?;
        self.drawn.iter_mut().for_each(|frame| frame.used.clone_from(&ranges));
        self.painter.frames.fields.iter().filter(|_| self.drawn.len() > 1).try_for_each(|quantity| {
            let frames: Vec<PathBuf> =
                (0..self.drawn.len()).map(|number| numbered(&self.run.join(FRAMES), quantity, number, "png")).collect();
            animation::write(&self.run.join(ANIMATIONS).join(format!("{quantity}.png")), &frames)
        })
    }
}

enum State {
    Idle(Studio),
    Busy(SyncSender<Scene>, JoinHandle<Result<Studio>>),
    Failed(Error),
}

pub struct FrameWriter {
    painter: Arc<Painter>,
    state: State,
}

impl FrameWriter {
    /// Goes on after the frames in `drawn`.
    pub fn new(run: &Path, solver: &Solver, frames: &Frames, drawn: Vec<Drawn>) -> Result<Self> {
        let painter =
            Arc::new(Painter::new(solver.spec(), frames, solver.immersed().map(|immersed| &immersed.bodies))?);
        let mut studio = Studio { run: run.into(), painter: painter.clone(), drawn, settled: None };
        if let Some(last) = studio.drawn.last().filter(|_| !studio.scene_path(0).exists()) {
            let ranges = last.used.clone();
            studio.drawn.iter_mut().for_each(|frame| frame.used.clone_from(&ranges));
            studio.settled = Some(ranges);
        }
        Ok(Self { painter, state: State::Idle(studio) })
    }

    /// Queues the frames of the flow as it is now.
    pub fn capture(&mut self, solver: &mut Solver) -> Result<()> {
        let scene = self.scene(solver)?;
        if !solver.ranks().writes() {
            return Ok(());
        }
        self.state = match self.take_state() {
            State::Idle(mut studio) => {
                let (sender, receiver) = sync_channel(QUEUE_LEN);
                let work = move || receiver.into_iter().try_for_each(|scene| studio.add(scene)).map(|()| studio);
                let thread = std::thread::Builder::new()
                    .spawn(work)
                    .map_err(|cause| Error::Device(format!("cannot start a thread: {cause}")))?;
                State::Busy(sender, thread)
            }
            other => other,
        };
        match &self.state {
            State::Busy(sender, _) if sender.send(scene).is_ok() => Ok(()),
            _ => self.studio().map(drop),
        }
    }

    fn scene(&self, solver: &mut Solver) -> Result<Scene> {
        let (layout, domain) = (&self.painter.layout, solver.domain());
        let plane =
            |(quantity, size)| Ok(Plane { quantity, size, values: solver.plane(quantity, &layout.slice, size)? });
        let mut planes: Vec<Plane> = self.painter.planes().into_iter().map(plane).collect::<Result<_>>()?;
        let (frames, Slice { normal, at, extents }) = (&self.painter.frames, layout.slice);
        if frames.window.is_some() && frames.overlays.contains(&Overlay::Streamlines) && !solver.spec().is_closed() {
            // Streamlines are spread over what passes the window, so they count from its corner.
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
        Ok(Scene { time: solver.clock().time, planes, markers })
    }

    fn take_state(&mut self) -> State {
        std::mem::replace(
            &mut self.state,
            State::Failed(Error::Disk("the thread that draws the frames has stopped".into())),
        )
    }

    /// Waits until every queued frame is on disk.
    fn studio(&mut self) -> Result<&mut Studio> {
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
            State::Idle(studio) => Ok(studio),
            State::Failed(error) => Err(error.clone()),
            State::Busy(..) => unreachable!("the thread has been joined"),
        }
    }

    /// The frames so far, once they are all on disk.
    pub fn flush(&mut self) -> Result<Vec<Drawn>> {
        Ok(self.studio()?.drawn.clone())
    }

    /// Gives all frames one colour range, writes the animations, and returns the range of each field.
    pub fn finish(&mut self) -> Result<Vec<Range>> {
        let studio = self.studio()?;
        studio.settle()?;
        Ok(studio.ranges())
    }

    /// The size of the scenes on disk.
    pub fn spooled_bytes(&mut self) -> Result<u64> {
        let studio = self.studio()?;
        Ok(std::fs::metadata(studio.scene_path(0)).map_or(0, |scene| scene.len() * studio.drawn.len() as u64))
    }
}
