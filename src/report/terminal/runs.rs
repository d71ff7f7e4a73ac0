//! A run as a small table, and what a cut set needs of the order of its faults.

use super::{LISTED, Page};
use crate::evidence::{Finding, Precedence, Rule, Witness};
use crate::explain;
use crate::model::{
    ClaimKind, Map, Role, Simulator, Substitution, Term, Trace, Type, Value, display_name,
};

const STEPS_SHOWN: usize = 6;

impl Page<'_> {
    pub(super) fn sequence(&mut self, finding: &Finding, witness: &Witness) {
        let model = self.model;
        let asked = !finding.sequences.is_empty()
            || finding.covers.iter().any(|c| matches!(c.scope.rule, Rule::After { .. }));
        for pair in
            witness.faults.singles_and_pairs(None).iter().filter(|pair| asked && pair.len() == 2)
        {
            let (Some(a), Some(b)) = (pair.iter().next(), pair.iter().next_back()) else {
                continue;
            };
            let order = [(a, b), (b, a)].map(|(x, y)| {
                (
                    finding.precedence(model, &witness.faults, x, y),
                    &model.fault(x).name,
                    &model.fault(y).name,
                )
            });
            self.line(
                3,
                match order {
                    [(Precedence::Before, x, y), _] | [_, (Precedence::Before, x, y)] => {
                        format!("{x} has to begin before {y}")
                    }
                    [(Precedence::NoLater, x, y), (Precedence::NoLater, ..)] => {
                        format!("{x} and {y} have to begin in the same step")
                    }
                    [(Precedence::NoLater, x, y), _] | [_, (Precedence::NoLater, x, y)] => {
                        format!("{x} has to begin no later than {y}")
                    }
                    [(Precedence::Free, x, y), (Precedence::Free, ..)] => {
                        format!("{x} and {y} may begin in either order")
                    }
                    [(_, x, y), _] => {
                        format!("whether the order of {x} and {y} matters is unknown")
                    }
                },
            );
        }
    }

    /// The last steps of a run: the inputs, the ports that the faults pass, and the property.
    pub(super) fn table(
        &mut self,
        depth: usize,
        finding: &Finding,
        trace: &Trace,
        hops: &[explain::Hop],
    ) {
        let circuit = &self.model.circuit;
        let relevant = circuit.cone([finding.property.term]);
        let own = |role| {
            circuit.main().signals(role).into_iter().filter(|(signal, _)| relevant.contains(signal))
        };
        let mut rows: Map<Term, (String, &Type, String)> = Map::default();
        rows.extend(
            own(Role::Input)
                .take(LISTED)
                .map(|(signal, ty)| (signal, (display_name(signal), ty, String::new()))),
        );
        if hops.is_empty() {
            rows.extend(
                own(Role::Output)
                    .take(LISTED)
                    .map(|(signal, ty)| (signal, (display_name(signal), ty, String::new()))),
            );
        }
        let ends = hops
            .iter()
            .enumerate()
            .filter(|(index, _)| *index < LISTED / 2 || index + LISTED / 2 >= hops.len());
        for (_, hop) in ends {
            let note = format!(
                "<- {} without the fault, in step {}",
                brief(&hop.ty, &hop.healthy),
                hop.step
            );
            rows.insert(hop.signal, (display_name(hop.signal), &hop.ty, note));
        }
        if finding.property.kind != ClaimKind::Reachable {
            rows.shift_remove(&finding.property.term);
            rows.insert(
                finding.property.term,
                (finding.property.name.clone(), &Type::Bool, String::new()),
            );
        }
        let (system, watched) = circuit.system_with(
            &rows.keys().copied().collect::<Vec<_>>(),
            [],
            Substitution::default(),
        );
        let Ok(run) = Simulator::new(&system, &watched).run(trace) else { return };
        let steps = run.steps.len().saturating_sub(STEPS_SHOWN)..run.steps.len();
        let mut lines = vec![(
            "step".to_owned(),
            steps.clone().map(|step| step.to_string()).collect::<Vec<_>>(),
            "",
        )];
        for (index, (name, ty, note)) in rows.values().enumerate() {
            lines.push((
                name.clone(),
                steps.clone().map(|step| brief(ty, &run.steps[step][index])).collect(),
                note,
            ));
        }
        let names = lines.iter().map(|line| line.0.chars().count()).max().unwrap_or(0).min(40);
        let cells =
            lines.iter().flat_map(|line| &line.1).map(String::len).max().unwrap_or(0).min(40);
        for (name, values, note) in lines {
            let values: String = values.iter().map(|value| format!("  {value:>cells$}")).collect();
            self.line(depth, format!("{name:names$}{values}  {note}"));
        }
    }
}

/// A value in a few characters. `~` marks one that is rounded.
fn brief(ty: &Type, value: &Value) -> String {
    let text = ty.show(value);
    match value.number() {
        Some(number) if text.len() > 10 && !matches!(ty, Type::Enum(_)) => {
            format!("~{:.3e}", number.to_f64().value())
        }
        _ => text,
    }
}
