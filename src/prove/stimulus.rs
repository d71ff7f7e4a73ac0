//! Random values for a simulation.
//!
//! Uniform noise rarely meets a design's assumptions, and never holds a button for long. So values
//! come in *moods*: for a stretch of steps each Boolean has its own bias, and inputs change at one rate.

use fastrand::Rng;

use super::machine::{Code, Machine};
use crate::model::Sort;
use crate::solver::ratio::Ratio;

pub struct Stimulus<'a> {
    machine: &'a Machine,
    pub random: Rng,
    /// For each variable: the chance that it is true, and the constants that it is compared with.
    bias: Vec<f32>,
    landmarks: Vec<Vec<Ratio>>,
    /// The chance that an input is drawn anew in a step.
    churn: f32,
}

impl<'a> Stimulus<'a> {
    pub fn new(machine: &'a Machine, seed: u64) -> Self {
        let (count, constants) = (machine.variables.len(), machine.blank());
        let mut landmarks = vec![Vec::new(); count];
        for node in machine.nodes.iter().filter(|node| matches!(node.code, Code::Eq | Code::Le)) {
            let [a, b, _] = node.operands();
            let (var, other) = (a.min(b), a.max(b));
            if var < count && other >= count && machine.nodes[other].code == Code::Given {
                landmarks[var].push(constants[other]);
            }
        }
        let random = Rng::with_seed(seed);
        Stimulus { machine, random, bias: vec![0.5; count], landmarks, churn: 1.0 }
    }

    pub fn change_mood(&mut self) {
        let rare = 1.0 / (self.machine.variables.len() - self.machine.registers()).max(2) as f32;
        let palette: &[f32] = match self.random.u8(..6) {
            0 => &[0.5],
            1 => &[rare],
            2 => &[0.0, 1.0],
            3 => &[0.0, 0.0, rare, 0.5, 1.0],
            4 => &[rare, rare, rare, 1.0],
            _ => &[0.0, 0.1, 0.5, 0.9, 1.0],
        };
        self.bias.fill_with(|| palette[self.random.usize(..palette.len())]);
        self.churn = [1.0, 1.0, 0.3, 0.0][self.random.usize(..4)];
    }

    /// Draws the inputs of the next step; all of them, or as the mood has it.
    pub fn draw_inputs(&mut self, values: &mut [Ratio], all: bool) {
        for input in self.machine.registers()..self.machine.variables.len() {
            if all || self.random.f32() < self.churn {
                values[input] = self.draw(input, values);
            }
        }
    }

    /// Changes one or two inputs, whatever the mood.
    pub fn nudge(&mut self, values: &mut [Ratio]) {
        let inputs = self.machine.registers()..self.machine.variables.len();
        for _ in 0..self.random.usize(1..=2).min(inputs.len()) {
            let input = self.random.usize(inputs.clone());
            values[input] = match self.machine.sort(input) {
                Sort::Bool => Ratio::truth(values[input].is_zero()),
                _ => self.draw(input, values),
            };
        }
    }

    pub fn draw(&mut self, var: usize, values: &[Ratio]) -> Ratio {
        let (sort, random) = (self.machine.sort(var), &mut self.random);
        if sort == Sort::Bool {
            return Ratio::truth(random.f32() < self.bias[var]);
        }
        let own = &self.landmarks[var];
        let marks =
            if own.is_empty() || random.u8(..4) == 0 { &self.machine.constants } else { own };
        let [a, b] = [(); 2].map(|()| marks[random.usize(..marks.len())]);
        let value = match random.u8(..8) {
            0 | 1 => a,
            2 => a + Ratio::int(random.i64(-1..=1)),
            3 | 4 => a + (b - a) * Ratio::int(random.i64(0..=16)) / Ratio::int(16),
            5 => values[random.usize(..self.machine.variables.len())],
            6 => Ratio::int(random.i64(0..=6)),
            _ => Ratio::int(random.i64(-30..=100)),
        };
        if sort == Sort::Int { value.floor() } else { value }
    }
}
