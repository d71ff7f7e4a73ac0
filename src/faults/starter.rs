//! A fault file to start from: fitting faults for each component input, and no rate.

use super::target::Target;
use crate::model::{Circuit, ClaimKind, Instance, Purpose, Role, Set, Type, Variable};
use crate::text::printable;

const INTRODUCTION: &str = "\
# A first list of faults. Remove those that cannot happen, and add those that are missing.
# It holds no rates: for a figure of risk, give the mission, and each fault its rate.
#
# Other kinds: stuck_at (value), offset (by, or min and max), drift (by), delay (ticks), invert,
# bit_flip (bit), node (node) and flag. A fault is permanent unless it has a repair, or
# persistence = \"transient\".
";

pub fn starter(circuit: &Circuit) -> String {
    let main = circuit.main();
    let mut text =
        format!("{INTRODUCTION}\nversion = 1\n\n[system]\nmain = {}\n", quoted(&main.node.name));
    text += "# tick = \"... Hz\"\n# mission = \"... h\"\n";
    let properties = circuit.conditions(Purpose::Prove).filter(|c| c.kind == ClaimKind::Property);
    text += "\n# With no requirement, every property is analysed and none of its faults is a failure.\n";
    for property in properties {
        let name = quoted(&property.name);
        text += &format!(
            "# [[requirement]]\n# property = {name}\n# tolerate = 1\n# max_probability = ...\n"
        );
    }
    let mut components: Vec<&Instance> =
        main.children.iter().map(|&id| circuit.instance(id)).collect();
    if components.is_empty() {
        components.push(main);
    }
    let mut names = Set::default();
    for component in components {
        text += &format!(
            "\n# {}\n",
            printable(format!("{} {}", component.node.name, component.label).trim())
        );
        for input in component.node.variables.iter().filter(|v| v.role == Role::Input) {
            let Some(path) = path(circuit, component, input) else { continue };
            for (kind, suffix, words) in fitting(&input.ty) {
                let stem =
                    format!("{}_{suffix}", path.replace(|c: char| !c.is_alphanumeric(), "_"));
                let mut free =
                    (1..).map(|n| if n == 1 { stem.clone() } else { format!("{stem}{n}") });
                let name = free.find(|name| names.insert(name.clone())).unwrap_or_default();
                text += &format!(
                    "\n[[fault]]\nname = {}\ndescription = {}\ntarget = {}\nkind = \"{kind}\"\n# rate = \".../h\"\n",
                    quoted(&name),
                    quoted(&format!("{path} {words}")),
                    quoted(&path),
                );
            }
        }
    }
    text
}

/// The most readable path that names this input and nothing else. A constant is no signal.
fn path(circuit: &Circuit, component: &Instance, input: &Variable) -> Option<String> {
    let is_constant = |&leaf| circuit.wires[&component.var(leaf)].value().is_some();
    if input.leaves.iter().all(is_constant) {
        return None;
    }
    let Some((_, call)) = component.caller else { return Some(input.name.clone()) };
    let aliases = circuit.main().node.calls[call].aliases.iter();
    aliases
        .map(|alias| format!("{alias}.{}", input.name))
        .find(|path| Target::is_named(circuit, path))
}

/// Each kind, with the end of the fault's name and of its description.
fn fitting(ty: &Type) -> &'static [(&'static str, &'static str, &'static str)] {
    const WRONG: (&str, &str, &str) = ("value", "wrong", "has a wrong value");
    match ty {
        Type::Bool => &[("omission", "low", "stays false"), ("commission", "high", "stays true")],
        Type::Int(..) | Type::Machine { .. } | Type::Real => {
            &[WRONG, ("frozen", "frozen", "keeps its last value")]
        }
        _ => &[WRONG],
    }
}

/// A TOML string on one line. JSON's escapes are TOML's too, and TOML also wants DEL escaped.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string().replace('\x7f', "\\u007f")
}
