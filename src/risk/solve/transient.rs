//! Figures at given times, by the cheapest method that suits the chain.
//!
//! Squaring and uniformisation have errors that are bounded beforehand, so they win a near tie. A
//! Laplace inversion counts only once a second, finer one agrees with it.

use super::eliminate::Elimination;
use super::laplace::{self, CONTOURS};
use super::uniformise::{self, Uniformised};
use super::{Chain, Figure, Method, UNDERFLOW};
use crate::budget::{Budget, StopReason};
use crate::model::Map;
use crate::risk::dense::{Flow, dot};
use crate::risk::timeline::Leg;

/// Costs are rough nanoseconds. Below the first nothing else is considered; above the second, a
/// method is not tried.
const CHEAP: f64 = 2e7;
const HOPELESS: f64 = 1e13;
const MAX_DENSE: usize = 3000;
/// How closely two inversions have to agree, relative to the figure.
const AGREEMENT: f64 = 2e-7;

/// What to read at each [`Leg::Look`].
#[derive(Clone, Copy, PartialEq)]
pub enum Ask {
    /// The probability of each of this many labels.
    Labels(usize),
    /// The first reward so far.
    Earned,
    /// The rate at which the first reward is earned.
    Rate,
}

pub struct Walked {
    pub looks: Vec<f64>,
    pub end: Vec<f64>,
    pub earned: Vec<f64>,
}

type Advanced = Result<(Vec<f64>, Vec<f64>), StopReason>;

pub fn evolve(
    chain: &Chain,
    legs: &[Leg],
    ask: Ask,
    budget: &Budget,
) -> Result<(Vec<Figure>, Method), StopReason> {
    let question = Question { chain, legs, ask, budget };
    let (squaring, stepping) = (question.squaring_cost(), question.uniformising_cost());
    let strict = squaring.min(stepping);
    let mut failure = "the chain is too large to eliminate, and takes too many steps to follow";
    // A discrete chain is inverted as a continuous one, which only encloses a figure that grows.
    let invertible =
        !chain.discrete || (ask != Ask::Rate && chain.kernels.len() == 1 && strict > 1e11);
    if strict > CHEAP && invertible {
        let points =
            question.runs().count() * laplace::points(0) * if chain.discrete { 3 } else { 1 };
        let affordable = strict.min(HOPELESS) / (4 * points) as f64;
        let shape = match affordable > 3.0 * chain.matrix().entries() as f64 {
            true => Elimination::new(chain.matrix(), affordable, budget)?,
            false => None,
        };
        if let Some(shape) = shape {
            let extra = laplace::extra_terms(chain, question.runs().fold(0.0, f64::max));
            let points = points * laplace::points(extra) / laplace::points(0);
            if points as f64 * (2.0 * shape.work + 15.0 * shape.size() as f64)
                < strict.min(HOPELESS)
            {
                match question.by_inversion(&shape, extra)? {
                    Some(figures) => return Ok((figures, Method::Laplace)),
                    None => failure = "the Laplace inversion did not converge",
                }
            }
        }
    }
    if strict > HOPELESS {
        Err(StopReason::GaveUp(failure.into()))
    } else if squaring <= stepping {
        Ok((question.by_squaring()?, Method::Squaring))
    } else {
        Ok((question.by_uniformising()?, Method::Uniformisation))
    }
}

pub struct Question<'a> {
    pub chain: &'a Chain,
    pub legs: &'a [Leg],
    pub ask: Ask,
    pub budget: &'a Budget,
}

/// The dense flow for each length of a run, by its bits.
pub struct Flows {
    flows: Map<u64, Flow>,
    pub relative_error: f64,
}

impl Question<'_> {
    fn runs(&self) -> impl Iterator<Item = f64> + Clone + '_ {
        self.legs.iter().filter_map(|leg| match *leg {
            Leg::Run(time) if time > 0.0 => Some(time),
            _ => None,
        })
    }

    fn squaring_cost(&self) -> f64 {
        let (matrix, size) = (self.chain.matrix(), self.chain.size() as f64);
        if self.chain.size() > MAX_DENSE {
            return f64::INFINITY;
        }
        let rate = if self.chain.discrete { 1.0 } else { matrix.fastest_exit() };
        let one = |time: f64| {
            let products = (rate * time).max(size).log2() + 4.0;
            0.3 * products * size.powi(3) + 40.0 * size * (matrix.entries() as f64 + size)
        };
        let distinct: Map<u64, f64> = self.runs().map(|time| (time.to_bits(), one(time))).collect();
        distinct.values().sum::<f64>() + 0.3 * size * size * self.legs.len() as f64
    }

    fn passes(&self) -> f64 {
        let fastest = self.chain.matrix().fastest_exit();
        self.runs().map(|time| uniformise::passes(self.chain.discrete, fastest, time)).sum()
    }

    fn uniformising_cost(&self) -> f64 {
        self.passes() * (self.chain.matrix().entries() + 3 * self.chain.size() + 20) as f64
    }

    /// Follows the legs from a distribution. `advance` runs the chain for some time.
    pub fn walk(
        &self,
        start: &[f64],
        mut advance: impl FnMut(&[f64], f64) -> Advanced,
    ) -> Result<Walked, StopReason> {
        let chain = self.chain;
        let (mut looks, mut now) = (Vec::new(), start.to_vec());
        let mut earned = vec![0.0; chain.rewards().len()];
        for &leg in self.legs {
            let gained;
            (now, gained) = match leg {
                Leg::Run(0.0) => continue,
                Leg::Run(time) => advance(&now, time)?,
                Leg::Test(index) => {
                    self.budget.check()?;
                    let test = &chain.kernels[index + 1];
                    (test.matrix.apply(&now), test.rewards.iter().map(|r| dot(&now, r)).collect())
                }
                Leg::Look => {
                    match self.ask {
                        Ask::Labels(count) => {
                            looks.extend(label_masses(&chain.labels, &now, count))
                        }
                        Ask::Earned => looks.push(earned[0]),
                        Ask::Rate => looks.push(dot(&now, &chain.rewards()[0])),
                    }
                    continue;
                }
            };
            earned.iter_mut().zip(gained).for_each(|(sum, gained)| *sum += gained);
        }
        Ok(Walked { looks, end: now, earned })
    }

    pub fn flows(&self) -> Result<Flows, StopReason> {
        let (chain, moves) = (self.chain, self.chain.matrix().triples());
        let mut flows = Map::default();
        for time in self.runs() {
            if !flows.contains_key(&time.to_bits()) {
                let flow = if chain.discrete {
                    Flow::step(chain.size(), &moves, chain.rewards())
                        .repeated(time as u64, self.budget)
                } else {
                    Flow::continuous(chain.size(), &moves, chain.rewards(), time, self.budget)
                };
                flows.insert(time.to_bits(), flow?);
            }
        }
        let within = flows.values().map(Flow::relative_error).fold(0.0, f64::max);
        Ok(Flows { flows, relative_error: within + self.error_of_legs() })
    }

    fn error_of_legs(&self) -> f64 {
        (self.legs.len() * (self.chain.size() + 64)) as f64 * f64::EPSILON
    }

    pub fn by_squaring(&self) -> Result<Vec<Figure>, StopReason> {
        let flows = self.flows()?;
        let walked = self.walk(&self.chain.start, |now, time| flows.advance(now, time))?;
        Ok(walked.looks.iter().map(|&value| Figure::within(value, flows.relative_error)).collect())
    }

    pub fn by_uniformising(&self) -> Result<Vec<Figure>, StopReason> {
        let uniformised = Uniformised::new(self.chain);
        let relative = uniformised.relative_error(self.passes() + 1000.0) + self.error_of_legs();
        let most = self.chain.rewards().iter().flatten().copied().fold(0.0, f64::max);
        let scale = (1.0 + most * (1.0 + self.runs().sum::<f64>())) * self.legs.len() as f64;
        let with_tail = |tail: f64| {
            let advance = |now: &[f64], time| uniformised.advance(now, time, tail, self.budget);
            let lost = if self.chain.discrete { 0.0 } else { tail * scale };
            let figure =
                |&value: &f64| Figure { value, error: value * relative + lost + UNDERFLOW };
            Ok(self.walk(&self.chain.start, advance)?.looks.iter().map(figure).collect())
        };
        let figures: Vec<Figure> = with_tail(1e-30)?;
        let is_swamped = |figure: &Figure| figure.value < 1e-20 * scale && !self.chain.discrete;
        if figures.iter().any(is_swamped) { with_tail(UNDERFLOW) } else { Ok(figures) }
    }

    /// `None` if no two inversions agree.
    pub fn by_inversion(
        &self,
        shape: &Elimination,
        extra: usize,
    ) -> Result<Option<Vec<Figure>>, StopReason> {
        let Some(middle) = self.invert(shape, extra, |time| time)? else { return Ok(None) };
        if !self.chain.discrete {
            return Ok(Some(middle));
        }
        // With one step for each unit of time on average, these times all but surely hold fewer
        // steps than were asked for, and more.
        let fewer = self.invert(shape, extra, |steps| (steps - poisson_margin(steps)).max(1e-9))?;
        let more = self.invert(shape, extra, |steps| steps + poisson_margin(steps))?;
        let enclosed = |(middle, (low, high)): (&Figure, (&Figure, &Figure))| {
            let (below, above) =
                (middle.value - low.value + low.error, high.value + high.error - middle.value);
            Figure { error: below.max(above) + POISSON_TAIL, ..*middle }
        };
        Ok(fewer
            .zip(more)
            .map(|(low, high)| middle.iter().zip(low.iter().zip(&high)).map(enclosed).collect()))
    }

    fn invert(
        &self,
        shape: &Elimination,
        extra: usize,
        stretch: impl Fn(f64) -> f64,
    ) -> Result<Option<Vec<Figure>>, StopReason> {
        let mut before: Option<Vec<f64>> = None;
        for contour in CONTOURS.map(|contour| contour.with_extra(extra)) {
            let advance = |now: &[f64], time| {
                contour.advance(self.chain, shape, now, stretch(time), self.budget)
            };
            let values = self.walk(&self.chain.start, advance)?.looks;
            if let Some(before) = before {
                let gaps =
                    || values.iter().zip(&before).map(|(&new, old)| (new, (new - old).abs()));
                if gaps().all(|(value, gap)| gap <= AGREEMENT * value) {
                    let figure = |(value, gap)| Figure {
                        value,
                        error: 4.0 * gap + 1e-8 * value + UNDERFLOW,
                    };
                    return Ok(Some(gaps().map(figure).collect()));
                }
            }
            before = Some(values);
        }
        Ok(None)
    }
}

impl Flows {
    pub fn advance(&self, now: &[f64], time: f64) -> Advanced {
        let flow = &self.flows[&time.to_bits()];
        Ok((flow.apply(now), flow.earned(now)))
    }
}

/// The chance that a Poisson count strays by [`poisson_margin`], by Bernstein's inequality.
pub const POISSON_TAIL: f64 = 1e-30;

pub fn poisson_margin(count: f64) -> f64 {
    12.0 * count.sqrt() + 150.0
}

pub fn label_masses(labels: &[u32], masses: &[f64], count: usize) -> Vec<f64> {
    let with =
        |bit: usize| labels.iter().zip(masses).filter(move |(labels, _)| *labels >> bit & 1 == 1);
    (0..count).map(|bit| with(bit).fold(0.0, |sum, (_, mass)| sum + mass)).collect()
}
