//! Reads the values that a fault file gives to signals, by the signals' types.

use super::document::{Content, Item};
use super::quantity::Parameters;
use crate::diagnostic::Result;
use crate::model::{Map, Number, Term, Type, Value};

pub const OUTCOME_KEYS: &[&str] = &["value", "p"];

/// How far from 1 the probabilities may sum: enough for thirds written out to double precision.
const SUM_TOLERANCE: f64 = 1e-14;

impl Parameters {
    /// One constant for each leaf. A list or a table gives the parts, and a scalar stands for all.
    pub fn constants(&self, item: &Item, ty: &Type) -> Result<Vec<Term>> {
        let parts: Vec<(&Item, &Type)> = match (&item.content, ty) {
            (Content::List(items), Type::Array(element, size)) if items.len() == *size => {
                items.iter().map(|item| (item, &**element)).collect()
            }
            (Content::List(items), Type::Tuple(types)) if items.len() == types.len() => {
                items.iter().zip(types).collect()
            }
            (Content::Table(table), Type::Record { fields, .. }) => {
                table
                    .allow(&[&fields.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>()])?;
                let given = fields.iter().map(|(name, ty)| Ok((table.require(name, "...")?, ty)));
                given.collect::<Result<_>>()?
            }
            (Content::List(_) | Content::Table(_), _) => {
                return Err(item
                    .error(format!("does not have the shape of the type {ty}"))
                    .hint("give one value, a list for an array, or a table for a record"));
            }
            _ => return ty.leaves().into_iter().map(|(_, ty)| self.constant(item, ty)).collect(),
        };
        let parts = parts.into_iter().map(|(item, ty)| self.constants(item, ty));
        Ok(parts.collect::<Result<Vec<_>>>()?.concat())
    }

    /// A value of a scalar type. It may lie outside a subrange, as a faulty signal can.
    pub fn constant(&self, item: &Item, ty: &Type) -> Result<Term> {
        match ty {
            Type::Bool => item.bool().map(Term::bool),
            Type::Enum(of) => {
                let name = item.text().unwrap_or(item.span.text());
                let value = ty.read(name.trim()).ok_or_else(|| {
                    item.error(format!("`{name}` is no value of {ty}")).suggest(name, &of.variants)
                })?;
                Ok(Term::constant(value, ty.sort()))
            }
            _ => {
                let number = self.amount(item, ty)?;
                if matches!(ty, Type::Machine { .. }) && !ty.contains(number).is_true() {
                    return Err(item.error(format!("does not fit {ty}")).hint("check its range"));
                }
                Ok(number)
            }
        }
    }

    /// A number that can be added to a signal of this type.
    pub fn amount(&self, item: &Item, ty: &Type) -> Result<Term> {
        let number = self.number(item)?;
        if *ty != Type::Real && !number.is_int() {
            let error = item.error("must be a whole number");
            return Err(error.hint(format!("the signal has the type {ty}")));
        }
        Ok(Term::num(number, ty.sort()))
    }

    /// Distinct values, each allowed by `fits`, with probabilities above 0 that sum to 1.
    pub fn distribution(
        &self,
        item: &Item,
        ty: &Type,
        fits: impl Fn(Term) -> bool,
    ) -> Result<Vec<(Value, f64)>> {
        let (mut outcomes, mut sum) = (Map::default(), Number::ZERO);
        for entry in item.list()? {
            let entry = entry.table()?;
            entry.allow(&[OUTCOME_KEYS])?;
            let (written, p) = (entry.require("value", "0")?, entry.require("p", "0.5")?);
            let value = self.constant(written, ty)?;
            if !fits(value) {
                let error = written.error("lies outside the range of the signal");
                return Err(error.hint("remove this outcome, or widen the range"));
            }
            if outcomes.insert(value, self.probability(p)?).is_some() {
                return Err(written.error("is listed twice").hint("add the two probabilities"));
            }
            sum += self.fraction(p)?;
        }
        let sum = sum.to_f64().value();
        if (sum - 1.0).abs() > SUM_TOLERANCE {
            return Err(item
                .error(format!("has probabilities that sum to {sum}"))
                .hint("they must sum to 1; write a third as \"1/3\""));
        }
        let possible = outcomes.into_iter().filter(|&(_, p)| p > 0.0);
        Ok(possible.filter_map(|(term, p)| Some((term.value()?.clone(), p))).collect())
    }
}
