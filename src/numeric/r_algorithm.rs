//! Maximises a concave function from its subgradients, by Shor's r-algorithm.
//!
//! Where multipliers must move together, plain subgradient steps zigzag. This method shrinks the
//! space across each ridge that it crosses.

use std::io::Read;

use serde::{Deserialize, Serialize};

use crate::model::read_values;

/// How much of the space is kept across a ridge.
const CONTRACTION: f32 = 0.25;
/// The stride's factors after a line of one step, and for each step of a line beyond its second.
const SLOW_DOWN: f64 = 0.95;
const SPEED_UP: f64 = 1.2;

/// It is saved as its fields, and then its [`Self::metric`].
#[derive(Serialize, Deserialize)]
pub(crate) struct RAlgorithm {
    pub point: Vec<f64>,
    /// Row by row, the map from the stretched space to the real one. Empty for the identity.
    #[serde(skip)]
    metric: Vec<f32>,
    /// The subgradient at the start of the present line, in the stretched space.
    slope: Vec<f32>,
    direction: Vec<f32>,
    stride: f64,
    steps_on_line: u32,
}

impl RAlgorithm {
    /// `scales` says how far each coordinate is likely to move, beside the others. If the metric
    /// does not fit in `bytes`, the steps are plain ones.
    pub fn new(point: Vec<f64>, scales: &[f32], stride: f64, bytes: usize) -> Self {
        let size = point.len();
        let mut metric = Vec::new();
        if size * size * size_of::<f32>() <= bytes {
            metric.resize(size * size, 0.0);
            metric.iter_mut().step_by(size + 1).zip(scales).for_each(|(own, &scale)| *own = scale);
        }
        let zeros = vec![0.0; size];
        Self { point, metric, slope: zeros.clone(), direction: zeros, stride, steps_on_line: 0 }
    }

    pub fn metric(&self) -> &[u8] {
        bytemuck::cast_slice(&self.metric)
    }

    /// Completes a saved one from the end of its `state`, if its point has this `size`. `bytes` is as
    /// for [`Self::new`].
    pub fn read_metric(mut self, state: &mut dyn Read, size: usize, bytes: usize) -> Option<Self> {
        if size * size * size_of::<f32>() <= bytes {
            self.metric = read_values(state, size * size)?;
        }
        ([self.point.len(), self.slope.len(), self.direction.len()] == [size; 3]).then_some(self)
    }

    /// Moves on, given a subgradient at `point`. Tells whether there was anywhere to go.
    pub fn step(&mut self, gradient: &[f32]) -> bool {
        if dot(gradient, &self.direction) <= 0.0 {
            self.turn(gradient);
        } else if self.steps_on_line >= 2 {
            self.stride *= SPEED_UP;
        }
        self.steps_on_line += 1;
        let mut farthest = 0.0f64;
        for (value, &direction) in self.point.iter_mut().zip(&self.direction) {
            let change = self.stride * f64::from(direction);
            *value += change;
            farthest = farthest.max(change.abs());
        }
        farthest > 1e-5 && farthest < 1e30
    }

    fn turn(&mut self, gradient: &[f32]) {
        let size = gradient.len();
        if self.steps_on_line == 1 {
            self.stride *= SLOW_DOWN;
        }
        let mut slope = if self.metric.is_empty() { gradient.to_vec() } else { vec![0.0; size] };
        for (row, &weight) in self.metric.chunks(size).zip(gradient) {
            add(&mut slope, weight, row);
        }
        if self.steps_on_line > 0 {
            let across = unit(slope.iter().zip(&self.slope).map(|(new, old)| new - old).collect());
            for row in self.metric.chunks_mut(size).chain([&mut slope[..]]) {
                add(row, (CONTRACTION - 1.0) * dot(row, &across), &across);
            }
        }
        self.direction = unit(slope.clone());
        if !self.metric.is_empty() {
            self.direction =
                self.metric.chunks(size).map(|row| dot(row, &self.direction)).collect();
        }
        (self.slope, self.steps_on_line) = (slope, 0);
    }
}

/// Sums in lanes, which lets the compiler use vectors.
fn dot(one: &[f32], other: &[f32]) -> f32 {
    let ((ones, one_rest), (others, other_rest)) = (one.as_chunks::<8>(), other.as_chunks::<8>());
    let mut lanes = [0.0; 8];
    for (one, other) in ones.iter().zip(others) {
        lanes = std::array::from_fn(|lane| lanes[lane] + one[lane] * other[lane]);
    }
    one_rest.iter().zip(other_rest).map(|(one, other)| one * other).chain(lanes).sum()
}

fn add(sum: &mut [f32], factor: f32, vector: &[f32]) {
    sum.iter_mut().zip(vector).for_each(|(sum, value)| *sum += factor * value);
}

fn unit(mut vector: Vec<f32>) -> Vec<f32> {
    let length = dot(&vector, &vector).sqrt().max(f32::MIN_POSITIVE);
    vector.iter_mut().for_each(|value| *value /= length);
    vector
}
