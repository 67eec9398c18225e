//! How a term goes in time: its size, its jumps and kinks, and whether a step can follow it between those.
//!
//! All of this is read from a few functions of `t` alone, its traces. The first is the term where it is strongest. The others
//! are the signals of its shapes and, if part of it does not separate, its values at a few more points. That part is also
//! searched for pulses between those points.

use super::flow_scales::size;
use super::local_pulses::LocalPulses;
use crate::case::expression::{Expression, Interval, Switch, TIME};
use crate::vector::{NO_VALUES, hull, largest};
use std::cell::LazyCell;
use std::f64::consts::TAU;

/// Times that differ by this fraction of themselves are the same time.
pub const SAME_TIME: f64 = 1e-11;
/// The least change of a term that counts, over its peak.
const LEAST_CHANGE: f64 = 1e-3;
/// A search looks at this many roots of one switch. A staircase of more and smaller steps than that is as good as smooth.
const MOST_ROOTS: usize = 16;
/// A trace that is below this fraction of the term's peak is judged against that fraction.
const FAINT: f64 = 0.1;
/// A pulse is missed if it goes beyond the samples by this fraction of the trace's size.
const MISSED: f64 = 0.05;
/// No step lands on the edges of a pulse between the traces, so it gets at least so many. A sine then gets 80 steps to a period.
const STEPS_PER_LOCAL_PULSE: f64 = 8.0;

/// An instant at which a term's value or slope jumps.
#[derive(Debug, Clone, Copy)]
pub struct Event {
    /// The last time before the change.
    pub time: f64,
    /// Otherwise it is a kink.
    pub is_jump: bool,
}

struct Trace {
    value: Expression,
    rate: Expression,
    switches: Vec<Switch>,
}

pub struct Course {
    traces: Vec<Trace>,
    local_pulses: Option<LocalPulses>,
    offset: Option<Expression>,
}

impl Course {
    /// `offset` is the size of a changing head that was subtracted from the term. The difference may be nothing but rounding.
    pub fn new(
        traces: impl Iterator<Item = Expression>,
        local_pulses: Option<LocalPulses>,
        offset: Option<Expression>,
    ) -> Self {
        let traces = traces.enumerate().filter(|(number, trace)| *number == 0 || trace.uses(TIME));
        let trace = |(_, value): (usize, Expression)| Trace { rate: value.rate(), switches: value.switches(), value };
        Self { traces: traces.map(trace).collect(), local_pulses, offset }
    }

    pub fn strongest(&self) -> &Expression {
        &self.traces[0].value
    }

    fn values(&self) -> impl Iterator<Item = &Expression> {
        self.traces.iter().map(|trace| &trace.value)
    }

    /// Its largest size from the start to well after `time`. Like all that steers the step, it must not
    /// depend on when the run ends, or a run that is extended would differ from the unbroken one.
    pub fn peak(&self, time: f64) -> f64 {
        let elsewhere = self.local_pulses.as_ref().map_or(0.0, |pulses| pulses.peak(3.0 * time));
        size(self.strongest().range([0.0, 3.0 * time])).max(elsewhere).max(self.faintest(3.0 * time))
    }

    /// The least size that counts up to `end`. No step is short enough to follow rounding.
    fn faintest(&self, end: f64) -> f64 {
        self.offset.as_ref().map_or(0.0, |offset| 1e-8 * offset.range([0.0, end])[1])
    }

    /// The first event within `span` that changes the term noticeably within as long a time, and is `wanted`.
    pub fn first_event(&self, span @ [from, to]: Interval, wanted: impl Fn(&Event) -> bool) -> Option<Event> {
        let (least, margin) = (LazyCell::new(|| LEAST_CHANGE * self.peak(to)), SAME_TIME * to);
        let of_switch = |trace: &Trace, switch: &Switch| {
            let events = switch.roots(span, margin).take(MOST_ROOTS).filter_map(|time| {
                let beside = |of: &Expression, reach: f64| {
                    [from.max(time - reach), to.min(time + reach)].map(|time| of.at(time))
                };
                let [value, rate] = [&trace.value, &trace.rate].map(|of| beside(of, margin));
                // No step can land on a pole.
                let is_pole = largest(value) > 2.0 * largest(beside(&trace.value, 4.0 * margin));
                let is_jump = (value[1] - value[0]).abs() > *least;
                (!is_pole && (is_jump || (rate[1] - rate[0]).abs() * (to - from) > *least))
                    .then_some(Event { time, is_jump })
            });
            events.into_iter().find(&wanted)
        };
        let events =
            self.traces.iter().flat_map(|trace| trace.switches.iter().filter_map(|switch| of_switch(trace, switch)));
        events.min_by(|a, b| a.time.total_cmp(&b.time))
    }

    /// The parts of `span` between its events.
    fn smooth_parts(&self, [mut from, to]: Interval) -> Vec<Interval> {
        let (mut parts, margin) = (vec![], SAME_TIME * to);
        while from < to && parts.len() < MOST_ROOTS {
            let end = self.first_event([from, to], |_| true).map_or(to, |event| event.time - margin);
            parts.push([from, end.max(from)]);
            from = end + 2.0 * margin;
        }
        parts
    }

    /// Whether `test` holds for each trace between the events in `span`. It gets the trace, the part of the span, the values at
    /// the ends of even steps of at most `dt`, and the size to judge them against.
    fn holds_between_events(
        &self,
        span: Interval,
        dt: f64,
        test: impl Fn(&Expression, Interval, &[f64], f64) -> bool,
    ) -> bool {
        let faint = LazyCell::new(|| FAINT * self.peak(span[1]));
        self.smooth_parts(span).into_iter().all(|part @ [from, to]| {
            let steps = ((to - from) / dt - 1e-6).ceil().max(1.0);
            let times =
                |reach: f64| (0..=steps as u32).map(move |step| from + reach * (to - from) * f64::from(step) / steps);
            // The size is also taken further ahead, or a start from zero would never count as followed.
            let size_of = |trace: &Expression| {
                times(1.0).chain(times(3.7)).fold(0.0, |most, time| trace.at(time).abs().max(most))
            };
            let of_term = size_of(self.strongest());
            self.values().all(|trace| {
                let values: Vec<f64> = times(1.0).map(|time| trace.at(time)).collect();
                let holds = |size: f64| test(trace, part, &values, size);
                holds(of_term) || holds(size_of(trace).max(of_term).max(*faint))
            })
        })
    }

    /// Whether steps of `dt` step over a pulse or a swing within `span`.
    pub fn hides_pulse(&self, span: Interval, dt: f64) -> bool {
        self.has_hidden_pulse_in_traces(span, dt) || self.has_local_pulse(span, dt)
    }

    /// Whether a pulse within `span` comes and goes within `duration`, at any point.
    fn has_local_pulse(&self, span: Interval, duration: f64) -> bool {
        let ends = |time: f64| [(time - duration / 2.0).max(0.0), time + duration / 2.0];
        // The margin of a cell lets a spot move, if it moves slowly.
        self.local_pulses
            .as_ref()
            .is_some_and(|pulses| pulses.departs(span, MISSED, FAINT * self.peak(span[1]), 1.0, ends))
    }

    pub fn has_hidden_pulse_in_traces(&self, span: Interval, dt: f64) -> bool {
        !self.holds_between_events(span, dt, |trace, part, values, size| {
            let [least, most] = values.iter().map(|&value| [value; 2]).fold(NO_VALUES, hull);
            !trace.leaves([least - MISSED * size, most + MISSED * size], part)
        })
    }

    /// Whether it jumps twice within `dt`, somewhere in `span`.
    pub fn jumps_twice_within(&self, dt: f64, [from, to]: Interval) -> bool {
        let after = |time: f64| self.first_event([time, to], |event| event.is_jump).map(|event| event.time);
        let jumps = std::iter::successors(after(from), |jump| after(to.min(jump + SAME_TIME * to)));
        jumps
            .take(MOST_ROOTS)
            .collect::<Vec<_>>()
            .array_windows()
            .any(|[first, second]| second - first < dt * (1.0 - 1e-6))
    }

    /// Whether it advances by at most `phase` radians in each step of `dt` within `span`. Over two half steps, a sine bends by
    /// `(phase / 2)^2` of its amplitude.
    pub fn is_followed(&self, span: Interval, dt: f64, phase: f64) -> bool {
        let is_straight = |_: &Expression, _, values: &[f64], size: f64| {
            !values.array_windows().any(|[a, b, c]| (a - 2.0 * b + c).abs() > (phase / 2.0).powi(2) * size)
        };
        self.holds_between_events(span, dt / 2.0, is_straight)
            && !self.has_hidden_pulse_in_traces(span, dt)
            && !self.has_local_pulse(span, STEPS_PER_LOCAL_PULSE * dt)
    }

    /// The term's frequency, if it swings by over half its size, and more than once before `end`.
    pub fn angular_frequency(&self, end: f64) -> Option<f64> {
        let [[least, most], [falling, rising]] =
            [self.strongest(), &self.traces[0].rate].map(|of| of.range([0.0, end]));
        let frequency = 2.0 * rising.min(-falling) / (most - least);
        (most - least > 0.5 * most.max(-least).max(self.faintest(end))
            && frequency.is_finite()
            && frequency * end > TAU)
            .then_some(frequency)
    }

    /// The most that it changes within `span`, from `time` on, as a fraction of its range. For a sine that is `omega span / 2`.
    /// Its rate would miss a jump, so the next span is also searched.
    pub fn fraction_changed_within(&self, time: f64, span: f64) -> f64 {
        let later = 3.0 * (time + span);
        let [[least, most], [low, high]] =
            [[0.0, later], [time, time + span]].map(|times| self.strongest().range(times));
        let change = (span * size(self.traces[0].rate.range([time, later]))).max(high - low);
        if change > 0.0 { change / (most - least).max(self.faintest(later)) } else { 0.0 }
    }

    /// Whether it leaves the value that it has at the start of `span`.
    pub fn changes_within(&self, span: Interval) -> bool {
        let peak = self.peak(span[0]);
        self.values()
            .any(|trace| trace.range(span).iter().any(|value| (value - trace.at(span[0])).abs() > LEAST_CHANGE * peak))
            || self
                .local_pulses
                .as_ref()
                .is_some_and(|pulses| pulses.departs(span, LEAST_CHANGE, peak, 0.0, |_| [span[0]; 2]))
    }

    /// The most that it changes in one of `steps` steps from `time` on, over its peak.
    pub fn change_per_step(&self, time: f64, dt: f64, steps: u64) -> f64 {
        let (mut size, mut change) = (self.peak(time + steps as f64 * dt).max(f64::MIN_POSITIVE), 0.0_f64);
        for trace in self.values() {
            let at = |step: u64| trace.at(time + step as f64 * dt);
            for (before, after) in (0..steps).map(|step| (at(step), at(step + 1))) {
                (size, change) = (size.max(after.abs()), change.max((after - before).abs()));
            }
        }
        change / size
    }

    /// The fastest mean rate at which it moves away from its present value, over spans from one step to 100,000.
    pub fn coming_change(&self, time: f64, dt: f64) -> f64 {
        let of_trace = |trace: &Expression| {
            let spaced = (0..64).map(|power| time + dt * 1.2_f64.powi(power)).map(|then| (then, trace.at(then)));
            let later = spaced.chain(trace.extremes([time, time + 1e5 * dt]));
            later.map(|(then, value)| (value - trace.at(time)).abs() / (then - time).max(dt)).fold(0.0, f64::max)
        };
        self.values().map(of_trace).fold(0.0, f64::max)
    }
}
