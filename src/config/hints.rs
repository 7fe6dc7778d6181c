//! What an unknown key may have meant.

use super::entries::named_parts;
use super::keys::KEYS;
use super::spelling::{is_same, letters, nearest};
use super::vocabulary::{
    ADVICE, SECTIONS, SOLID_SECTIONS, SOLID_WORDS, SOLUTE_SECTIONS, SOLUTE_WORDS, SYNONYMS,
};

/// Sections whose words are about the fluid and its steps. Elsewhere, `density` or `dt` is something else's.
const GENERAL_SECTIONS: [&str; 4] = ["", "fluid", "collision", "run"];
const SOLID: &str = "solid.NAME";
/// Names that say nothing without their section.
const VAGUE_NAMES: [&str; 4] = ["kind", "rate", "every", "velocity"];

/// What to tell someone who has typed `key`, which is not one of [`KEYS`].
pub fn key_hint(key: &str) -> String {
    if let Some(hint) = solid_hint(key).or_else(|| solute_hint(key)) {
        return hint;
    }
    let (typed_section, name) = key.rsplit_once('.').unwrap_or(("", key));
    let unplaced = || format!("the sections are {}, {SOLID}, solutes and sweep", sections().join(", "));
    let Some(section) = section_meant(typed_section) else {
        let namesake = keys().find(|key| is_same(typed_section, key.1));
        let hint =
            namesake.map_or_else(unplaced, |(section, name)| format!("did you mean `{section}.{name}`?"));
        return format!("there is no section [{typed_section}]: {hint}");
    };
    let contents = |section: &str| {
        let names: Vec<_> = keys().filter(|key| key.0 == section).map(|key| key.1).collect();
        format!("[{section}] takes {}", names.join(", "))
    };
    let as_section = || {
        let meant = section_meant(name).filter(|meant| !meant.is_empty() && *meant != section)?;
        Some(format!("did you mean `{meant}.*`? {}", contents(meant)))
    };
    let hint = known_word(section, name).or_else(as_section).or_else(|| misspelt_word(section, name));
    hint.unwrap_or_else(|| if section.is_empty() { unplaced() } else { contents(section) })
}

/// The hint for a key that is about a solid.
fn solid_hint(key: &str) -> Option<String> {
    let fields = || KEYS.iter().map(|key| key.parts()).filter(|key| key.0 == SOLID).map(|key| key.1);
    let Some(["solid", name, field]) = named_parts(key) else {
        let section = key.split('.').next()?;
        let is_meant = SOLID_SECTIONS.split(' ').any(|word| is_same(section, word));
        return is_meant
            .then(|| "each solid has a section with a name of your choice, such as [solid.ball]".into());
    };
    let known = SOLID_WORDS.iter().find(|(words, _)| words.split(' ').any(|word| is_same(field, word)));
    let near = || nearest(field, fields().map(|own| (own, format!("did you mean `solid.{name}.{own}`?"))));
    let contents = || format!("[solid.{name}] takes {}", fields().collect::<Vec<_>>().join(", "));
    Some(known.map(|&(_, hint)| hint.into()).or_else(near).unwrap_or_else(contents))
}

/// The hint for a key that is about the solutes.
fn solute_hint(key: &str) -> Option<String> {
    let (typed, field) = key.rsplit_once('.').unwrap_or((key, ""));
    let (first, inner) = typed.split_once('.').unwrap_or((typed, ""));
    let all = || KEYS.iter().map(|key| key.parts()).filter(|key| key.0.starts_with("solutes"));
    let contents = |section: &str| {
        let names: Vec<_> = all().filter(|key| key.0 == section).map(|key| key.1).collect();
        format!("[{section}] takes {}", names.join(", "))
    };
    let parts = "[solutes.bond], [solutes.pair] and [solutes.bend], or for one type [solutes.bond_type.NAME] and the like";
    if !is_same(first, "solutes") {
        let is_meant = SOLUTE_SECTIONS.split(' ').any(|word| is_same(first, word));
        return is_meant.then(|| format!("beads are set in [solutes], and their forces in {parts}"));
    }
    let generic = named_parts(key).map_or(typed.to_lowercase(), |[family, ..]| format!("{family}.NAME"));
    if !all().any(|key| key.0 == generic) {
        return Some(format!("there is no section [solutes.{inner}]: forces are set in {parts}"));
    }
    let own = || all().filter(|key| key.0 == generic).map(|key| key.1);
    let ask = |own: &str| format!("did you mean `{typed}.{own}`?");
    let is_meant = |&&(words, meant): &&(&str, &str)| {
        words.split(' ').any(|word| is_same(field, word)) && own().any(|own| own == meant)
    };
    let known = SOLUTE_WORDS.iter().find(is_meant).map(|(_, meant)| ask(meant));
    Some(
        known
            .or_else(|| nearest(field, own().map(|own| (own, ask(own)))))
            .unwrap_or_else(|| contents(&generic)),
    )
}

/// Whether a key is in none of the sections that have hints of their own.
fn is_general(&(section, _): &(&str, &str)) -> bool {
    section != SOLID && !section.starts_with("solutes")
}

/// The section and the name of each such key.
fn keys() -> impl Iterator<Item = (&'static str, &'static str)> {
    KEYS.iter().map(|key| key.parts()).filter(is_general)
}

fn sections() -> Vec<&'static str> {
    let mut sections: Vec<_> = keys().map(|key| key.0).collect();
    sections.dedup();
    sections
}

/// Our section for a typed one. It is empty if that says nothing of what the keys are about.
fn section_meant(typed: &str) -> Option<&'static str> {
    // The section of `mpcd.collide.angle` is the inner one, but a `polymer.wall.velocity` is no wall's.
    typed.split('.').try_fold("", |outer, part| {
        let foreign = SECTIONS.iter().find(|(_, words)| words.split(' ').any(|word| is_same(part, word)));
        let inner = match foreign {
            _ if part.is_empty() => "",
            Some(&(section, _)) => section,
            None => nearest(part, sections().into_iter().map(|section| (section, section)))?,
        };
        Some(if inner.is_empty() { outer } else { inner })
    })
}

/// The words that mean something in `section`, each with its hint. The section's own come first.
fn words(section: &str) -> Vec<(&'static str, String)> {
    let ask = |key: &str, note: &str| format!("did you mean `{key}`? {note}").trim_end().to_owned();
    // Each word comes with the section that it is about.
    let names = KEYS.iter().map(|key| (key.name, key.parts())).filter(|(_, key)| is_general(key)).map(
        |(key, (home, name))| {
            (if VAGUE_NAMES.contains(&name) && !section.is_empty() { key } else { name }, home, ask(key, ""))
        },
    );
    let synonyms = SYNONYMS.iter().flat_map(|&(words, key, note)| {
        words.split(' ').map(move |word| (word, key.split('.').next().unwrap_or(key), ask(key, note)))
    });
    let advice = ADVICE
        .iter()
        .flat_map(|&(words, advice)| words.split(' ').map(move |word| (word, "", advice.into())));
    let mut ranked: Vec<_> = (names.chain(synonyms).chain(advice))
        .filter_map(|(word, home, hint)| match word.split_once('.') {
            Some((only, word)) => (only == section).then_some((0, word, hint)),
            None if home == section && !home.is_empty() => Some((1, word, hint)),
            None if GENERAL_SECTIONS.contains(&section) => Some((2, word, hint)),
            // A word of several parts is clear anywhere.
            None => {
                (word.contains('_') || !["", "fluid", "collision"].contains(&home)).then_some((2, word, hint))
            }
        })
        .collect();
    ranked.sort_by_key(|&(rank, ..)| rank);
    ranked.into_iter().map(|(_, word, hint)| (word, hint)).collect()
}

fn known_word(section: &str, name: &str) -> Option<String> {
    words(section).into_iter().find(|(word, _)| is_same(name, word)).map(|(_, hint)| hint)
}

/// A slip in one of the section's own names, or else in any long word that is typed out: short ones are
/// all near each other.
fn misspelt_word(section: &str, name: &str) -> Option<String> {
    let own = keys().filter(|key| section.is_empty() || key.0 == section);
    let is_long = |word: &str| (7..=letters(name).len() + 2).contains(&letters(word).len());
    let long = || words(section).into_iter().filter(|(word, _)| is_long(word));
    nearest(name, own.map(|(section, name)| (name, format!("did you mean `{section}.{name}`?"))))
        .or_else(|| nearest(name, long()))
}

#[cfg(test)]
mod tests;
