//! `[[common_cause]]`: the beta factor. The common fault is a fault of its own, which shares the
//! effects of its members: a member that it strikes fails as it would alone, and no more than once.
//!
//! Its rate is beta times the least of theirs. It is taken out of each member's rate, so that the
//! total for each stays as written.

use super::Onset;
use super::document::{Item, Table};
use super::mode::{self, Mode};
use super::quantity::Parameters;
use crate::diagnostic::Result;
use crate::model::Set;

pub const COMMON_CAUSE_KEYS: &[&str] = &["name", "description", "faults", "beta", "additional"];

/// Appends one fault for each group.
pub fn expand(groups: &[&Table], modes: &mut Vec<Mode>, parameters: &Parameters) -> Result<()> {
    let written = modes.clone();
    for table in groups {
        table.allow(&[COMMON_CAUSE_KEYS])?;
        let (name, span) = mode::name(table)?;
        let list = table.require("faults", "[\"F1\", \"F2\"]")?;
        let places = members(list, &written)?;
        let members: Vec<&Mode> = places.iter().map(|&place| &written[place]).collect();
        let beta = table.require("beta", "0.1")?;
        let onset = common_onset(&members, parameters.probability(beta)?);
        if table.optional("additional", Item::bool)? != Some(true) {
            places.iter().try_for_each(|&place| take_out(&mut modes[place], onset, beta))?;
        }
        let names: Vec<&str> = members.iter().map(|member| member.name.as_str()).collect();
        let description = table.optional("description", Item::string)?;
        modes.push(Mode {
            name,
            description: description.or(Some(format!("Common cause of {}", names.join(", ")))),
            onset,
            error_factor: members.iter().filter_map(|member| member.error_factor).reduce(f64::max),
            when: None,
            effects: members.iter().flat_map(|member| member.effects.clone()).collect(),
            span,
            ..members[0].clone()
        });
    }
    Ok(())
}

/// The places of two or more faults that begin and end in the same way.
fn members(list: &Item, modes: &[Mode]) -> Result<Set<usize>> {
    let manner = |mode: &Mode| {
        let onset = mode.onset.as_ref().map(std::mem::discriminant);
        (onset, mode.persistence, mode.repair, mode.proof_test.clone())
    };
    let mut places = Set::default();
    for item in list.list()? {
        let name = item.text()?;
        let place = modes.iter().position(|mode| mode.name == name).ok_or_else(|| {
            let known = modes.iter().map(|mode| &mode.name);
            item.error(format!("names `{name}`, which is no fault")).suggest(name, known)
        })?;
        if !places.insert(place) {
            return Err(item.error(format!("names `{name}` twice")).hint("remove one"));
        }
        let first = &modes[places[0]];
        if manner(first) != manner(&modes[place]) {
            return Err(item.error(format!("joins `{name}` and `{}`, which are unlike", first.name)).hint(
                "give them the same persistence, repair and proof test, and all a rate or all a \
                 probability; or write the common fault as a [[fault]] with several effects",
            ));
        }
    }
    if places.len() < 2 {
        return Err(list.error("needs two faults or more").hint("name each fault of the group"));
    }
    Ok(places)
}

fn common_onset(members: &[&Mode], beta: f64) -> Option<Onset> {
    let size = |(Onset::Rate(size) | Onset::Probability(size)): Onset| size;
    let common =
        beta * members.iter().filter_map(|member| member.onset.map(size)).reduce(f64::min)?;
    members[0].onset.map(|onset| match onset {
        Onset::Rate(_) => Onset::Rate(common),
        Onset::Probability(_) => Onset::Probability(common),
    })
}

fn take_out(member: &mut Mode, common: Option<Onset>, beta: &Item) -> Result<()> {
    let (own, common, spared) = match (&mut member.onset, common) {
        (Some(Onset::Rate(own)), Some(Onset::Rate(common))) => (own, common, 1.0),
        (Some(Onset::Probability(own)), Some(Onset::Probability(common))) if common < 1.0 => {
            (own, common, 1.0 - common)
        }
        _ => return Ok(()),
    };
    if common > *own * (1.0 + 1e-12) {
        return Err(beta
            .error(format!("leaves `{}` less than nothing of its own", member.name))
            .hint("the betas of the groups that a fault is in must sum to 1 at most"));
    }
    *own = (*own - common).max(0.0) / spared;
    Ok(())
}
