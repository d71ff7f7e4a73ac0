//! Small random designs with faults, and their text.

use fastrand::Rng;

#[derive(Clone, Debug)]
pub enum Expr {
    Var(usize),
    Not(Box<Expr>),
    Binary(&'static str, Box<Expr>, Box<Expr>),
}

/// `y = output(a, b, c, m)`, where `m` is a Boolean delay or tells that a counter modulo 3 is at 2.
#[derive(Clone, Debug)]
pub struct Node {
    pub output: Expr,
    pub update: Expr,
    pub counts: bool,
    pub starts: bool,
    /// An assumption and a guarantee, true or not.
    pub contract: Option<(Expr, Expr)>,
}

#[derive(Clone, Copy, Debug)]
pub enum Wire {
    Input(usize),
    Output(usize),
    /// `false -> pre` of an output.
    Earlier(usize),
}

#[derive(Clone, Debug)]
pub struct Call {
    pub node: usize,
    pub args: [Wire; 3],
}

#[derive(Clone, Debug)]
pub struct Effect {
    pub call: usize,
    /// An index into [`NAMES`].
    pub signal: usize,
    pub kind: &'static str,
}

#[derive(Clone, Debug)]
pub struct Fault {
    pub transient: bool,
    pub effects: Vec<Effect>,
}

#[derive(Clone, Debug)]
pub struct Design {
    pub nodes: Vec<Node>,
    pub calls: Vec<Call>,
    /// Over the calls' outputs.
    pub property: Expr,
    /// Over the main inputs.
    pub assertion: Option<Expr>,
    pub faults: Vec<Fault>,
}

pub const NAMES: [&str; 5] = ["a", "b", "c", "m", "y"];

fn binary(op: &'static str, left: Expr, right: Expr) -> Expr {
    Expr::Binary(op, Box::new(left), Box::new(right))
}

impl Expr {
    pub fn random(rng: &mut Rng, vars: usize, depth: usize) -> Expr {
        match rng.usize(0..if depth == 0 { 1 } else { 7 }) {
            0 => Expr::Var(rng.usize(0..vars)),
            1 => Expr::Not(Box::new(Expr::random(rng, vars, depth - 1))),
            n => binary(
                ["and", "or", "xor", "and", "or"][n - 2],
                Expr::random(rng, vars, depth - 1),
                Expr::random(rng, vars, depth - 1),
            ),
        }
    }

    fn text(&self, name: &dyn Fn(usize) -> String) -> String {
        match self {
            Expr::Var(index) => name(*index),
            Expr::Not(inner) => format!("(not {})", inner.text(name)),
            Expr::Binary(op, left, right) => {
                format!("({} {op} {})", left.text(name), right.text(name))
            }
        }
    }
}

impl Node {
    pub fn random(rng: &mut Rng) -> Node {
        let output = Expr::random(rng, 4, 2);
        // Variable 4 is the output; a contract cannot see variable 3.
        let contract = (rng.usize(0..3) == 0).then(|| {
            (Expr::random(rng, 3, 1), binary("or", Expr::Var(4), Expr::random(rng, 3, 1)))
        });
        Node {
            output,
            update: Expr::random(rng, 5, 1),
            counts: rng.usize(0..4) == 0,
            starts: rng.bool(),
            contract,
        }
    }

    fn voter(rng: &mut Rng) -> Node {
        let both = |a, b| binary("and", Expr::Var(a), Expr::Var(b));
        let majority = binary("or", both(0, 1), binary("or", both(0, 2), both(1, 2)));
        let output =
            if rng.usize(0..4) == 0 { binary("or", Expr::Var(0), Expr::Var(1)) } else { majority };
        let contract = rng.bool().then(|| {
            (binary("=", Expr::Var(0), Expr::Var(1)), binary("=", Expr::Var(4), Expr::Var(0)))
        });
        Node { output, contract, ..Node::random(rng) }
    }
}

impl Design {
    /// A source, three lanes and their voter, held against a fourth lane; then a wire or two go astray.
    pub fn random(rng: &mut Rng) -> Design {
        let nodes = vec![Node::random(rng), Node::random(rng), Node::voter(rng)];
        let wire = |rng: &mut Rng, before: usize| match rng.usize(0..5) {
            0 => Wire::Earlier(rng.usize(0..6)),
            1 | 2 if before > 0 => Wire::Output(rng.usize(0..before)),
            _ => Wire::Input(rng.usize(0..2)),
        };
        let mut calls = vec![Call { node: 0, args: [0; 3].map(|_| wire(rng, 0)) }];
        calls.extend(vec![Call { node: 1, args: [0; 3].map(|_| wire(rng, 1)) }; 4]);
        calls.push(Call { node: 2, args: [1, 2, 3].map(Wire::Output) });
        while rng.usize(0..5) == 0 {
            let call = rng.usize(0..6);
            calls[call].args[rng.usize(0..3)] = wire(rng, call);
        }
        let agrees = binary("=", Expr::Var(5), Expr::Var(4));
        let property = if rng.usize(0..4) == 0 {
            binary("or", agrees, Expr::random(rng, 6, 1))
        } else {
            agrees
        };
        let effect = |rng: &mut Rng| Effect {
            call: [0, 1, 1, 2, 2, 3, 3, 5][rng.usize(0..8)],
            signal: [0, 1, 2, 3, 4, 4][rng.usize(0..6)],
            kind: ["value", "invert", "omission", "commission", "frozen", "delay"][rng.usize(0..6)],
        };
        let fault = |rng: &mut Rng| Fault {
            transient: rng.bool(),
            effects: (0..1 + rng.usize(0..6) / 5).map(|_| effect(rng)).collect(),
        };
        let assertion =
            (rng.usize(0..4) == 0).then(|| binary("or", Expr::Var(0), Expr::random(rng, 2, 1)));
        Design { nodes, calls, property, assertion, faults: (0..4).map(|_| fault(rng)).collect() }
    }

    pub fn lustre(&self) -> String {
        let local = |index: usize| NAMES[index].to_owned();
        let mut text = String::new();
        for (index, node) in self.nodes.iter().enumerate() {
            text += &format!("node N{index}(a, b, c: bool) returns (y: bool);\n");
            if let Some((assume, guarantee)) = &node.contract {
                text += &format!(
                    "(*@contract assume {}; guarantee {}; *)\n",
                    assume.text(&local),
                    guarantee.text(&local)
                );
            }
            let update = node.update.text(&local);
            text += &if node.counts {
                format!(
                    "var m: bool; n: int;\nlet\n  n = 0 -> if pre {update} then (pre n + 1) mod 3 else pre n;\n  m = n = 2;\n"
                )
            } else {
                format!("var m: bool;\nlet\n  m = {} -> pre {update};\n", node.starts)
            };
            text += &format!("  y = {};\ntel\n\n", node.output.text(&local));
        }
        text +=
            "node Main(i0, i1: bool) returns (ok: bool);\nvar s0, s1, s2, s3, s4, s5: bool;\nlet\n";
        for (index, call) in self.calls.iter().enumerate() {
            let args = call.args.map(|wire| match wire {
                Wire::Input(i) => format!("i{i}"),
                Wire::Output(s) => format!("s{s}"),
                Wire::Earlier(s) => format!("false -> pre s{s}"),
            });
            text += &format!("  s{index} = N{}({});\n", call.node, args.join(", "));
        }
        if let Some(assertion) = &self.assertion {
            text += &format!("  assert {};\n", assertion.text(&|i| format!("i{i}")));
        }
        text + &format!(
            "  ok = {};\n  --%PROPERTY ok;\ntel\n",
            self.property.text(&|s| format!("s{s}"))
        )
    }

    pub fn toml(&self) -> String {
        let effect = |effect: &Effect| {
            let ticks = if effect.kind == "delay" { ", ticks = 1" } else { "" };
            format!(
                "{{ target = \"s{}.{}\", kind = \"{}\"{ticks} }}",
                effect.call, NAMES[effect.signal], effect.kind
            )
        };
        let fault = |(index, fault): (usize, &Fault)| {
            let persistence = if fault.transient { "transient" } else { "permanent" };
            let effects: Vec<String> = fault.effects.iter().map(effect).collect();
            format!(
                "[[fault]]\nname = \"F{index}\"\npersistence = \"{persistence}\"\neffects = [{}]\n",
                effects.join(", ")
            )
        };
        self.faults.iter().enumerate().map(fault).collect()
    }
}
