//! Numbers with units, and arithmetic over them and the file's parameters.
//!
//! A quantity is exact, and is in seconds to some power. A unit binds to the value before it more
//! tightly than any operator does, so `1/1000 h` is a rate.

use dashu_base::BitTest;

use super::document::{Content, Item, Table};
use crate::diagnostic::{Diagnostic, Result};
use crate::model::{Map, Number, parse_number};

const MAX_NESTING: usize = 64;
const MAX_BITS: usize = 1 << 16;
const MAX_POWER: i32 = 8;

/// Spellings in lower case, the size in seconds to the power, and that power.
const UNITS: &[(&[&str], &str, i32)] = &[
    (&["us", "µs", "μs", "microsecond", "microseconds"], "1e-6", 1),
    (&["ms", "msec", "millisecond", "milliseconds"], "1e-3", 1),
    (&["s", "sec", "secs", "second", "seconds"], "1", 1),
    (&["min", "mins", "minute", "minutes"], "60", 1),
    (&["h", "hr", "hrs", "hour", "hours"], "3600", 1),
    (&["d", "day", "days"], "86400", 1),
    (&["wk", "week", "weeks"], "604800", 1),
    (&["mo", "month", "months"], "2592000", 1),
    (&["y", "yr", "yrs", "year", "years"], "31536000", 1),
    (&["hz", "hertz"], "1", -1),
    (&["khz"], "1000", -1),
    (&["fit", "fits"], "1e-9/3600", -1),
];

#[derive(Clone, Debug)]
struct Quantity {
    size: Number,
    /// 1 for a time, -1 for a rate.
    power: i32,
    /// It divides as `1/8 h` does, which a reader could also take for an eighth of an hour.
    ambiguous: bool,
}

/// The `[parameters]` of a fault file. Every number in the file is read through them.
#[derive(Clone, Debug, Default)]
pub struct Parameters(Map<String, Quantity>);

impl Parameters {
    /// Each may use the ones before it.
    pub fn define(table: &Table) -> Result<Parameters> {
        let mut parameters = Parameters::default();
        for (name, item) in &table.entries {
            if word(name) != name || name.is_empty() || unit(name).is_some() || name == "per" {
                return Err(Diagnostic::at(
                    &item.key_span,
                    format!("`{name}` cannot name a parameter"),
                )
                .hint("use letters, digits and `_`, and a word that is not a unit"));
            }
            let value = parameters.evaluate(item)?;
            parameters.0.insert(name.clone(), value);
        }
        Ok(parameters)
    }

    pub fn number(&self, item: &Item) -> Result<Number> {
        match self.evaluate(item)? {
            Quantity { size, power: 0, .. } => Ok(size),
            _ => Err(item.error("is a plain number").hint("remove the unit")),
        }
    }

    pub fn count(&self, item: &Item, least: usize, most: usize) -> Result<usize> {
        let number = self.number(item)?;
        let count = usize::try_from(number.numerator()).ok().filter(|_| number.is_int());
        count.filter(|count| (least..=most).contains(count)).ok_or_else(|| {
            item.error("is out of range")
                .hint(format!("give a whole number from {least} to {most}"))
        })
    }

    pub fn fraction(&self, item: &Item) -> Result<Number> {
        let number = self.number(item)?;
        if number < Number::ZERO || number > Number::ONE {
            return Err(item.error("must lie from 0 to 1").hint("write 2% as 0.02"));
        }
        Ok(number)
    }

    pub fn probability(&self, item: &Item) -> Result<f64> {
        float(item, &self.fraction(item)?)
    }

    /// Per second.
    pub fn rate(&self, item: &Item) -> Result<f64> {
        match self.magnitude(item)? {
            Quantity { size, power: -1, .. } => float(item, &size),
            _ => Err(item
                .error("needs the unit of a rate")
                .hint("write it as in \"1e-6/h\", \"2 per year\" or \"500 FIT\"")),
        }
    }

    /// In seconds.
    pub fn time(&self, item: &Item) -> Result<Number> {
        match self.magnitude(item)? {
            Quantity { size, power: 1, .. } => float(item, &size).map(|_| size),
            _ => Err(item
                .error("needs the unit of a time")
                .hint("write it as in \"10 h\", \"0.5 year\" or \"20 ms\"")),
        }
    }

    /// A time above zero, in seconds, that may also be written as its rate.
    pub fn period(&self, item: &Item) -> Result<Number> {
        let Quantity { size, power, ambiguous } = self.magnitude(item)?;
        if power.abs() != 1 {
            return Err(item
                .error("needs the unit of a time or of a rate")
                .hint("write it as in \"8 h\", \"0.125/h\" or \"15 Hz\""));
        }
        if ambiguous {
            return Err(item
                .error("could be a time or a rate")
                .hint("use brackets: \"1/(8 h)\" is a rate, and \"(1/8) h\" is a time"));
        }
        if size.is_zero() {
            return Err(item.error("must be above zero").hint("leave the key out to have none"));
        }
        float(item, &size)?;
        Ok(if power == 1 { size } else { Number::ONE / size })
    }

    fn magnitude(&self, item: &Item) -> Result<Quantity> {
        let quantity = self.evaluate(item)?;
        if quantity.size < Number::ZERO {
            return Err(item.error("cannot be negative").hint("check its sign"));
        }
        Ok(quantity)
    }

    fn evaluate(&self, item: &Item) -> Result<Quantity> {
        match &item.content {
            Content::Number(number) => Ok(Quantity::new(number.clone(), 0)),
            Content::Text(text) => {
                let mut parser = Parser { rest: text, parameters: self, item };
                let value = parser.sum(0)?;
                if parser.rest.trim().is_empty() { Ok(value) } else { Err(parser.unexpected()) }
            }
            _ => Err(item.error("must be a number").hint("write one such as 3, -0.5 or 1e-4")),
        }
    }
}

/// Refuses a size that floating point would turn into zero or infinity.
fn float(item: &Item, number: &Number) -> Result<f64> {
    let value = number.to_f64().value();
    if number.is_zero() || (1e-100..=1e100).contains(&value) {
        return Ok(value);
    }
    Err(item.error("is too large or too small").hint("keep it between 1e-100 and 1e100"))
}

fn unit(name: &str) -> Option<Quantity> {
    let name = name.to_lowercase();
    let (_, size, power) =
        UNITS.iter().find(|(spellings, ..)| spellings.contains(&name.as_str()))?;
    Some(Quantity::new(parse_number(size)?, *power))
}

/// The name with which the text begins.
fn word(text: &str) -> &str {
    let ends = |(at, c): &(usize, char)| {
        !(c.is_alphabetic() || *c == '_' || (*at > 0 && c.is_ascii_digit()))
    };
    &text[..text.char_indices().find(ends).map_or(text.len(), |(at, _)| at)]
}

/// The decimal with which the text begins.
fn numeral(text: &str) -> &str {
    let digits = |text: &str| text.bytes().take_while(|b| b.is_ascii_digit() || *b == b'.').count();
    let mantissa = digits(text);
    let exponent = text[mantissa..].strip_prefix(['e', 'E']).filter(|_| mantissa > 0);
    match exponent.map(|rest| rest.strip_prefix(['-', '+']).unwrap_or(rest)) {
        Some(rest) if digits(rest) > 0 => &text[..text.len() - rest.len() + digits(rest)],
        _ => &text[..mantissa],
    }
}

impl Quantity {
    fn new(size: Number, power: i32) -> Quantity {
        Quantity { size, power, ambiguous: false }
    }
}

struct Parser<'a> {
    rest: &'a str,
    parameters: &'a Parameters,
    item: &'a Item,
}

impl Parser<'_> {
    fn sum(&mut self, depth: usize) -> Result<Quantity> {
        let mut total = self.product(depth)?;
        loop {
            let sign = match () {
                () if self.eat("+") => Number::ONE,
                () if self.eat("-") => Number::NEG_ONE,
                () => return Ok(total),
            };
            let next = self.product(depth)?;
            if next.power != total.power {
                let error = self.item.error("adds values of different dimensions");
                return Err(error.hint("give each term its unit"));
            }
            total.size += sign * next.size;
            total.ambiguous |= next.ambiguous;
            total = self.limited(total)?;
        }
    }

    fn product(&mut self, depth: usize) -> Result<Quantity> {
        let (mut product, _) = self.measure(depth)?;
        loop {
            let divides = self.eat("/") || self.eat_per();
            if !divides && !self.eat("*") {
                return Ok(product);
            }
            let (mut next, has_unit) = self.measure(depth)?;
            if divides {
                if next.size.is_zero() {
                    return Err(self.item.error("divides by zero").hint("check the divisor"));
                }
                let ambiguous = next.ambiguous || has_unit;
                next = Quantity { size: Number::ONE / next.size, power: -next.power, ambiguous };
            }
            product = self.times(product, next)?;
        }
    }

    /// A value with its sign, and whether a unit follows it.
    fn measure(&mut self, depth: usize) -> Result<(Quantity, bool)> {
        let negative = !self.eat("+") && self.eat("-");
        let mut value = self.atom(depth)?;
        if negative {
            value.size = -value.size;
        }
        if self.eat("%") {
            value.size /= Number::from(100);
        }
        let name = word(self.rest.trim_start());
        if name.is_empty() || name.eq_ignore_ascii_case("per") {
            return Ok((value, false));
        }
        let unit = unit(name).ok_or_else(|| self.unknown(name, false))?;
        self.eat(name);
        Ok((self.times(value, unit)?, true))
    }

    fn atom(&mut self, depth: usize) -> Result<Quantity> {
        if self.eat("(") {
            if depth == MAX_NESTING {
                let error = self.item.error(format!("nests more than {MAX_NESTING} brackets"));
                return Err(error.hint("name its parts under [parameters]"));
            }
            let inner = self.sum(depth + 1)?;
            return if self.eat(")") { Ok(inner) } else { Err(self.unexpected()) };
        }
        let rest = self.rest.trim_start();
        let (token, value) = match word(rest) {
            "" => {
                let number = parse_number(numeral(rest)).ok_or_else(|| self.unexpected())?;
                (numeral(rest), Quantity::new(number, 0))
            }
            name => {
                let known = self.parameters.0.get(name).cloned().or_else(|| unit(name));
                (name, known.ok_or_else(|| self.unknown(name, true))?)
            }
        };
        self.eat(token);
        Ok(value)
    }

    fn times(&self, a: Quantity, b: Quantity) -> Result<Quantity> {
        let ambiguous = a.ambiguous || b.ambiguous;
        self.limited(Quantity { size: a.size * b.size, power: a.power + b.power, ambiguous })
    }

    fn limited(&self, value: Quantity) -> Result<Quantity> {
        let bits = value.size.numerator().bit_len() + value.size.denominator().bit_len();
        if bits > MAX_BITS || value.power.abs() > MAX_POWER {
            return Err(self.item.error("grows too large").hint("simplify the arithmetic"));
        }
        Ok(value)
    }

    fn eat(&mut self, token: &str) -> bool {
        self.rest.trim_start().strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn eat_per(&mut self) -> bool {
        let name = word(self.rest.trim_start());
        name.eq_ignore_ascii_case("per") && self.eat(name)
    }

    fn unknown(&self, name: &str, may_be_parameter: bool) -> Diagnostic {
        let units = ["ms", "s", "min", "h", "day", "week", "month", "year", "Hz", "FIT"];
        let parameters = self.parameters.0.keys().map(String::as_str).filter(|_| may_be_parameter);
        let what = if may_be_parameter { "unit or parameter" } else { "unit" };
        let error = self.item.error(format!("has the unknown {what} `{name}`"));
        error.suggest(name, parameters.chain(units))
    }

    fn unexpected(&self) -> Diagnostic {
        let found: String = self.rest.trim().chars().take(20).collect();
        let error = match found.as_str() {
            "" => self.item.error("ends too early"),
            found => self.item.error(format!("cannot be read from `{found}` on")),
        };
        error.hint(match found.starts_with(',') {
            true => "write decimals with a point, and no separator of thousands",
            false => "use numbers, units, parameters, brackets and + - * /",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diagnostic::Source;

    fn item(text: &str) -> Item {
        let span = Source::new("f", text).span(0..text.len());
        Item::untyped("key", span.clone(), text, span)
    }

    #[test]
    fn every_spelling_of_one_rate_is_the_same() {
        let table = Table::parse(&Source::new("f", "n = 2\nlife = \"n * 250000 h\"")).unwrap();
        let parameters = Parameters::define(&table).unwrap();
        let spellings = "2e-6/h|2E-6 / H|2000 FIT|2000fit|0.01752 per year|1/500000 hours|1/life|\
                         1.44e-3/month|(1 + 1) * 1e-6/hr|50% * 4e-6 PER Hour|4.8e-5/d";
        for text in spellings.split('|') {
            assert_eq!(parameters.rate(&item(text)).unwrap(), 2e-6 / 3600.0, "{text}");
        }
    }

    #[test]
    fn what_is_no_rate_is_refused() {
        let deep = "(".repeat(9999);
        let texts = ["", "2", "2 h", "-1/h", "1,5/h", "1/0 h", "1/m", "1e-999/h", "1/h + 1", &deep];
        for text in texts {
            assert!(Parameters::default().rate(&item(text)).is_err(), "{text}");
        }
    }

    #[test]
    fn a_period_is_a_time_or_a_rate_but_never_a_guess() {
        let period = |text| Parameters::default().period(&item(text)).ok();
        for text in ["50 Hz", "20ms", "(1/50) s", "1/(20 ms)"] {
            assert_eq!(period(text), parse_number("0.02"), "{text}");
        }
        assert_eq!(period("1/50 s"), None);
    }
}
