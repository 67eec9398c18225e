//! The time average of a signal and its standard error, by the method of batch means, in bounded memory.

/// When the stored marks reach twice this number, every other one is dropped.
const LEAST_MARKS: usize = 64;
const BATCHES: usize = 8;

#[derive(Debug, Clone, Default, serde::Serialize, serde::Deserialize)]
pub struct BatchMeans {
    /// The last sample: its time since the start of the average, and its value.
    last: Option<(f64, f64)>,
    integral: f64,
    /// The signal's integral up to each multiple of the time `stride`.
    marks: Vec<f64>,
    stride: f64,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Estimate {
    pub mean: f64,
    /// One standard error.
    pub error: f64,
    /// The mean of the second half minus that of the first, and the standard error of this difference for a steady mean.
    pub drift: f64,
    pub drift_error: f64,
}

/// How a signal is interpolated between two samples.
#[derive(Clone, Copy, PartialEq)]
pub enum Course {
    Straight,
    /// Constant at the new value, as during an impulse and just after it.
    Level,
}

impl BatchMeans {
    /// `time` counts from the start of the mean, and may be negative.
    pub fn add(&mut self, time: f64, value: f64, course: Course) {
        let (before, old) = self.last.replace((time, value)).unwrap_or((0.0, value));
        let old = if course == Course::Level { value } else { old };
        let start = before.max(0.0);
        if time <= start {
            return;
        }
        let at = |when: f64| old + (value - old) * (when - before) / (time - before);
        let gain = |until: f64| (until - start) * (at(start) + at(until)) / 2.0;
        if self.stride == 0.0 {
            self.stride = time;
        }
        while (self.marks.len() + 1) as f64 * self.stride <= time {
            self.marks.push(self.integral + gain((self.marks.len() + 1) as f64 * self.stride));
            if self.marks.len() == 2 * LEAST_MARKS {
                (self.marks, self.stride) =
                    (self.marks.iter().copied().skip(1).step_by(2).collect(), 2.0 * self.stride);
            }
        }
        self.integral += gain(time);
    }

    fn integral_until(&self, time: f64, end: f64) -> f64 {
        let before = ((time / self.stride) as usize).min(self.marks.len());
        let (from, low) = (before as f64 * self.stride, before.checked_sub(1).map_or(0.0, |mark| self.marks[mark]));
        let (to, high) = self.marks.get(before).map_or((end, self.integral), |&mark| (from + self.stride, mark));
        if to > from { low + (high - low) * (time - from) / (to - from) } else { low }
    }

    pub fn estimate(&self) -> Option<Estimate> {
        let end = self.last.map(|last| last.0).filter(|&end| end > 0.0)?;
        let edge = |batch: usize| self.integral_until(end * batch as f64 / BATCHES as f64, end);
        let batches: [f64; BATCHES] =
            std::array::from_fn(|batch| (edge(batch + 1) - edge(batch)) * BATCHES as f64 / end);
        // The mean of some batches, and the square of its standard error.
        let pooled = |batches: &[f64]| {
            let (count, mean) = (batches.len() as f64, batches.iter().sum::<f64>() / batches.len() as f64);
            (mean, batches.iter().map(|batch| (batch - mean).powi(2)).sum::<f64>() / (count * (count - 1.0)))
        };
        let (early, late) = (pooled(&batches[..BATCHES / 2]), pooled(&batches[BATCHES / 2..]));
        Some(Estimate {
            mean: self.integral / end,
            error: pooled(&batches).1.sqrt(),
            drift: late.0 - early.0,
            drift_error: (early.1 + late.1).sqrt(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uneven_samples_are_weighted_by_time_and_a_trend_is_a_drift() {
        let mut means = BatchMeans::default();
        (0..=3000)
            .map(|i| f64::from(i).powi(2) / 1e6 - 1.0)
            .for_each(|time| means.add(time, 2.0 + time, Course::Straight));
        let found = means.estimate().unwrap();
        assert!(
            (found.mean - 6.0).abs() < 1e-9
                && (found.drift - 4.0).abs() < 1e-3
                && found.drift > 4.0 * found.drift_error
        );
        assert!(means.marks.len() < 2 * LEAST_MARKS);
    }

    #[test]
    fn the_error_bar_fits_the_scatter_of_correlated_noise() {
        let squares = (0..200).map(|seed| {
            let (mut random, mut means, mut value) =
                (crate::numerics::random::Random::new(seed), BatchMeans::default(), 0.0);
            for step in 0..4000 {
                value = 0.95 * value + random.between(-1.0, 1.0);
                means.add(step.into(), value, Course::Straight);
            }
            means.estimate().map(|found| [found.mean.powi(2), found.error.powi(2)]).unwrap()
        });
        let [scatter, claimed] = squares.fold([0.0; 2], |sum, next| [sum[0] + next[0], sum[1] + next[1]]);
        assert!((0.85..1.15).contains(&(claimed / scatter).sqrt()), "{claimed} {scatter}");
    }
}
