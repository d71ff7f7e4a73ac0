//! Random `[[channels]]` against a reference that builds no chain. The ways to fail are independent,
//! so each has a closed form, and the voter is evaluated on every set of them.

use fastrand::Rng;

use super::*;

const HOURS: u32 = 6;
const SLICES_PER_HOUR: u32 = 40;
const MAX_WAYS: usize = 7;

/// One way to fail. Rates are per hour.
struct Way {
    channels: std::ops::Range<usize>,
    delivers: bool,
    rate: f64,
    test: Option<u32>,
    repair: Option<f64>,
}

impl Way {
    /// The chance that it is active, `part` of the way through an hour.
    fn active(&self, hour: u32, part: f64) -> f64 {
        let (rate, time) = (self.rate, f64::from(hour) + part);
        let Some(interval) = self.test else {
            let both = rate + self.repair.unwrap_or(0.0);
            return rate / both * at_least_once(both * time);
        };
        // From a test, after which it is either sound or in repair.
        let sound_after = |sound: f64, time: f64| {
            let lasts = (-rate * time).exp();
            let Some(repair) = self.repair else { return lasts };
            let mended = repair / (repair - rate) * (lasts - (-repair * time).exp());
            sound * lasts + (1.0 - sound) * mended
        };
        let at_test =
            (0..hour / interval).fold(1.0, |sound, _| sound_after(sound, interval.into()));
        1.0 - sound_after(at_test, f64::from(hour % interval) + part)
    }
}

/// The keys of an entry, and its ways to fail. Of two that are active, the later prevails.
fn entry(rng: &mut Rng, channels: usize) -> (String, Vec<Way>) {
    let mut keys = String::new();
    let mut pick = |key: &str, values: &[f64]| {
        let value = *rng.choice(values).unwrap();
        let unit = if key.ends_with("rate") { "/h" } else { "" };
        keys += &format!("{key} = '{value}{unit}'\n");
        value
    };
    let (dangerous, safe) = (pick("dangerous_rate", &[0.1, 0.4]), pick("safe_rate", &[0.2, 0.3]));
    let (seen, safe_seen) =
        (pick("coverage", &[0.0, 0.6, 1.0]), pick("safe_coverage", &[0.0, 1.0]));
    let tested = pick("proof_test_coverage", &[0.0, 0.7, 1.0]);
    let betas = [pick("beta", &[0.0, 0.2, 1.0]), pick("beta_detected", &[0.0, 0.1, 1.0])];
    let mut hours = |key: &str, values: &[u32]| {
        let value = rng.choice(values).copied().filter(|&hours| hours > 0);
        keys.extend(value.map(|hours| format!("{key} = '{hours} h'\n")));
        value
    };
    let (diagnostics, proof) =
        (hours("test_interval", &[0, 1, 2]), hours("proof_test", &[0, 3, 4]));
    let repair = hours("repair", &[0, 1, 2]).map(|hours| 1.0 / f64::from(hours));
    let trips = rng.bool();
    keys.extend(trips.then_some("detected = { kind = 'commission' }\n"));

    let (by_diagnostics, by_proof) = ((diagnostics, repair), (proof, proof.and(repair)));
    let classes = [
        (true, safe * (1.0 - safe_seen), betas[0], by_proof),
        (true, safe * safe_seen, betas[1], by_diagnostics),
        (trips, dangerous * seen, betas[1], by_diagnostics),
        (false, dangerous * (1.0 - seen) * tested, betas[0], by_proof),
        (false, dangerous * (1.0 - seen) * (1.0 - tested), betas[0], (None, None)),
    ];
    let mut ways = Vec::new();
    for (delivers, rate, beta, (test, repair)) in classes {
        let beta = if channels == 1 { 0.0 } else { beta };
        let own = (0..channels).map(|channel| (channel..channel + 1, 1.0 - beta));
        for (channels, share) in own.chain([(0..channels, beta)]) {
            ways.push(Way { channels, delivers, rate: rate * share, test, repair });
        }
    }
    ways.retain(|way| way.rate > 0.0);
    (keys, ways)
}

/// The mean chance of a set for which `wrong` holds, by Simpson's rule within each hour.
fn share_of_time(ways: &[Way], wrong: impl Fn(u32) -> bool) -> f64 {
    let sets: Vec<u32> = (0..1 << ways.len()).filter(|&set| wrong(set)).collect();
    let mut sum = 0.0;
    for (hour, slice) in (0..HOURS).flat_map(|h| (0..=SLICES_PER_HOUR).map(move |s| (h, s))) {
        let part = f64::from(slice) / f64::from(SLICES_PER_HOUR);
        let active: Vec<f64> = ways.iter().map(|way| way.active(hour, part)).collect();
        let chance = |set: &u32| -> f64 {
            (0..).zip(&active).map(|(i, &p)| if set >> i & 1 == 1 { p } else { 1.0 - p }).product()
        };
        let weight = if slice % SLICES_PER_HOUR == 0 { 1 } else { 2 + 2 * (slice % 2) };
        sum += f64::from(weight) * sets.iter().map(chance).sum::<f64>();
    }
    sum / f64::from(3 * SLICES_PER_HOUR * HOURS)
}

#[test]
fn every_key_gives_the_time_for_which_the_voter_is_wrong() {
    let mut nonzero = 0;
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        let (channels, demand) = (rng.usize(1..=3), rng.bool());
        let needed = rng.usize(1..=channels);
        let mut entries = std::iter::repeat_with(|| entry(&mut rng, channels));
        let (keys, ways) = entries.find(|(_, ways)| ways.len() <= MAX_WAYS).unwrap();
        let expected = share_of_time(&ways, |set| {
            let output = |channel: &usize| {
                let active = ways.iter().enumerate().filter(|(i, _)| set >> i & 1 == 1);
                let last = active.map(|(_, way)| way).rfind(|way| way.channels.contains(channel));
                last.map_or(demand, |way| way.delivers)
            };
            ((0..channels).filter(output).count() >= needed) != demand
        });

        let names = &["a", "b", "c"][..channels];
        let votes = Vec::from_iter(names.iter().map(|x| format!("(if {x} then 1 else 0)")));
        let design = format!(
            "node Main() returns (wrong, a, b, c: bool);
            let a = {demand}; b = {demand}; c = {demand}; wrong = ({} >= {needed}) <> {demand}; tel",
            votes.join(" + ")
        );
        let faults = format!(
            "measure = [{{ name = 'm', pfd = 'wrong' }}]
            [[channels]]\nname = 'L'\ntargets = {names:?}\n{keys}"
        );
        let outcome = run(&Scratch::with(&design, &faults), &format!("--json --mission {HOURS}h"));
        let found = number(&outcome.exits(0).json()["measures"][0]["value"]);
        assert!(
            (found - expected).abs() <= 1e-6 * expected,
            "seed {seed}: {found} is not {expected}\n{design}\n{faults}"
        );
        nonzero += u32::from(expected > 0.0);
    }
    assert!(nonzero >= 40, "only {nonzero} cases can go wrong");
}
