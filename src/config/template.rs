//! The commented config that `srd-mpi init` prints.

use std::fmt::Write;

use super::declare::{Fallback, Key};
use super::keys::KEYS;

const HEAD: &str = "\
# A config for srd-mpi. Every key is optional, and those not commented out show their defaults.
# Units: cell size 1, particle mass 1.
";
const TAIL: &str = "
# [sweep]                   # One run for each combination
# \"collision.angle\" = [30, 60, 90]
";

/// The sections that are off by default come last.
pub fn template() -> String {
    let (mut keys, mut text) = (KEYS.clone(), String::from(HEAD));
    keys.sort_by_key(|key| key.switches_on);
    for section in keys.chunk_by(|a, b| a.parts().0 == b.parts().0) {
        writeln!(text, "\n{}[{}]", if section[0].switches_on { "# " } else { "" }, section[0].parts().0).ok();
        section.iter().for_each(|key| text.push_str(&line(key)));
    }
    text + TAIL
}

fn line(key: &Key) -> String {
    let (Fallback::Is(value)
    | Fallback::Unset(value)
    | Fallback::Required(value)
    | Fallback::Implied(_, value)
    | Fallback::Estimated(_, value)) = key.fallback;
    let is_active = key.fallback == Fallback::Is(value) && !key.switches_on;
    let assignment = format!("{}{} = {value}", if is_active { "" } else { "# " }, key.parts().1);
    let addition = match key.fallback {
        Fallback::Estimated(how, _) => format!(". Default: {how}"),
        _ if key.is_choice => format!(": {}", (key.limits)()),
        _ => String::new(),
    };
    format!("{assignment:27} # {}{addition}\n", key.about.split(". ").next().unwrap_or_default())
}
