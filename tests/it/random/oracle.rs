//! Explores every run of a random design. It shares no code with `siv`.

use std::collections::HashSet;

use super::design::{Design, Expr, Wire};

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct State {
    started: bool,
    memory: [u8; 6],
    outputs: [bool; 6],
    active: u8,
    /// What each effect kept from the step before.
    kept: [[bool; 2]; 4],
}

fn value(expr: &Expr, vars: &[bool]) -> bool {
    match expr {
        Expr::Var(index) => vars[*index],
        Expr::Not(inner) => !value(inner, vars),
        Expr::Binary(op, left, right) => {
            let (left, right) = (value(left, vars), value(right, vars));
            match *op {
                "and" => left && right,
                "or" => left || right,
                "xor" => left != right,
                _ => left == right,
            }
        }
    }
}

/// The minimal sets, as bit masks, with which some run breaks the property.
pub fn cut_sets(design: &Design) -> Vec<u8> {
    let mut cuts: Vec<u8> = Vec::new();
    for set in 0..16 {
        if !cuts.iter().any(|cut| cut & !set == 0) && can_fail(design, set) {
            cuts.push(set);
        }
    }
    cuts
}

fn can_fail(design: &Design, allowed: u8) -> bool {
    let mask =
        |test: &dyn Fn(usize) -> bool| (0..4).filter(|&f| test(f)).map(|f| 1 << f).sum::<u8>();
    let permanent = mask(&|f| !design.faults[f].transient);
    let mut seen = HashSet::from([State::default()]);
    let mut waiting = vec![State::default()];
    while let Some(state) = waiting.pop() {
        for active in (0..16)
            .filter(|active| active & !allowed == 0 && state.active & permanent & !active == 0)
        {
            let effects =
                (0..4).filter(|f| active >> f & 1 == 1).flat_map(|f| &design.faults[f].effects);
            let choices = effects.filter(|effect| effect.kind == "value").count();
            for bits in 0..4u32 << choices {
                let inputs = [bits & 1 == 1, bits & 2 == 2];
                if design.assertion.as_ref().is_some_and(|assertion| !value(assertion, &inputs)) {
                    continue;
                }
                let mut next = step(design, &state, inputs, active, bits >> 2);
                if !value(&design.property, &next.outputs) {
                    return true;
                }
                next.active &= permanent;
                if seen.insert(next) {
                    waiting.push(next);
                }
            }
        }
    }
    false
}

fn step(design: &Design, state: &State, inputs: [bool; 2], active: u8, mut choices: u32) -> State {
    let mut next = State { started: true, active, ..*state };
    for (index, call) in design.calls.iter().enumerate() {
        let node = &design.nodes[call.node];
        let memory =
            if state.started { state.memory[index] } else { u8::from(node.starts && !node.counts) };
        let mut vars = [false; 5];
        for signal in 0..5 {
            let mut x = match (signal, call.args.get(signal)) {
                (_, Some(Wire::Input(i))) => inputs[*i],
                (_, Some(Wire::Output(s))) => next.outputs[*s],
                (_, Some(Wire::Earlier(s))) => state.outputs[*s],
                (3, _) => memory == if node.counts { 2 } else { 1 },
                _ => value(&node.output, &vars),
            };
            for (f, fault) in design.faults.iter().enumerate() {
                for (e, effect) in fault
                    .effects
                    .iter()
                    .enumerate()
                    .filter(|(_, e)| (e.call, e.signal) == (index, signal))
                {
                    let delivered = match effect.kind {
                        _ if active >> f & 1 == 0 => x,
                        "invert" => !x,
                        "omission" => false,
                        "commission" => true,
                        "value" => {
                            let chosen = choices & 1 == 1;
                            choices >>= 1;
                            chosen
                        }
                        _ if state.started => state.kept[f][e],
                        _ => x,
                    };
                    next.kept[f][e] =
                        effect.kind == "frozen" && delivered || effect.kind == "delay" && x;
                    x = delivered;
                }
            }
            vars[signal] = x;
        }
        next.outputs[index] = vars[4];
        let update = u8::from(value(&node.update, &vars));
        next.memory[index] = if node.counts { (memory + update) % 3 } else { update };
    }
    next
}
