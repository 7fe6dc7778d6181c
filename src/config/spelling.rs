//! How near a typed word is to one of ours. No hint is better than a far one.

use super::vocabulary::CHOICE_WORDS;

/// What to tell someone who has typed `word`, which is not one of `choices`.
pub fn choice_hint(word: &str, choices: &[&str]) -> String {
    let ask = |choice: &str| format!("did you mean \"{choice}\"?");
    let foreign = CHOICE_WORDS
        .iter()
        .find(|(words, choice, _)| {
            choices.contains(choice) && words.split(' ').any(|known| is_same(word, known))
        })
        .map(|&(_, choice, hint)| if hint.is_empty() { ask(choice) } else { hint.into() });
    let near = || nearest(word, choices.iter().map(|&choice| (choice, ask(choice))));
    let lead = foreign.or_else(near).map_or("the".into(), |hint| hint + " The");
    format!("{lead} choices are: {}", choices.join(", "))
}

/// What goes with the word that `typed` misspells or shortens, unless another fits as well.
pub fn nearest<'a, T: PartialEq>(typed: &str, words: impl Iterator<Item = (&'a str, T)>) -> Option<T> {
    let mut near: Vec<_> =
        words.filter_map(|(word, meaning)| Some((distance(typed, word)?, meaning))).collect();
    near.sort_by_key(|&(distance, _)| distance);
    let mut near = near.into_iter();
    let (least, meaning) = near.next()?;
    near.all(|(distance, other)| distance > least || other == meaning).then_some(meaning)
}

/// The slips between two words, if there are few for their length. Stopping short counts as three.
fn distance(typed: &str, word: &str) -> Option<usize> {
    let (mut typed, mut word) = (letters(typed), letters(word));
    let slips = strsim::generic_damerau_levenshtein(&typed, &word);
    if slips <= (typed.len().max(word.len()) / 4).min(2) {
        return Some(slips);
    }
    if typed.len() >= 3 && word.starts_with(&typed) {
        return Some(3);
    }
    // The only slip that leaves a word of three letters recognisable is a swap.
    typed.sort_unstable();
    word.sort_unstable();
    (word.len() == 3 && slips == 1 && typed == word).then_some(1)
}

/// Whether the two differ only in case and punctuation. M and m are not the same symbol.
pub fn is_same(typed: &str, word: &str) -> bool {
    if word.chars().count() == 1 { typed == word } else { letters(typed) == letters(word) }
}

/// The first 100 letters, digits and plus signs, in lower case.
pub fn letters(word: &str) -> Vec<char> {
    word.chars().filter(|&c| c.is_alphanumeric() || c == '+').flat_map(char::to_lowercase).take(100).collect()
}
