//! Text search without regard to case, the same in memory and in every database.

use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

/// Turkish pairs these four letters differently from other languages, so all four count as one letter.
const LETTERS_I: [char; 4] = ['I', 'i', 'İ', 'ı'];

/// Every case of a letter, or just the character where it has none.
pub fn variants(character: char) -> Vec<char> {
    if LETTERS_I.contains(&character) {
        return LETTERS_I.to_vec();
    }
    let mut class = ClassUnicode::new([ClassUnicodeRange::new(character, character)]);
    class.case_fold_simple();
    class.iter().flat_map(|range| range.start()..=range.end()).collect()
}

/// Case folding: two texts give the same result if they differ only in case.
pub fn fold(text: &str) -> String {
    text.chars()
        .map(|character| if character.is_ascii() { character.to_ascii_uppercase() } else { variants(character)[0] })
        .collect()
}
