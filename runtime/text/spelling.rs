//! Finds the name that a misspelt one was probably meant to be.

/// Comparing two names takes time quadratic in their length, and nobody types names longer than this.
const LONGEST_NAME: usize = 64;

/// The candidate closest to `name`, if any is close enough to be worth offering. Letter case costs nothing, and
/// the answer does not depend on the order of the candidates.
pub fn nearest_spelling<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let letters = |name: &str| -> Vec<char> { name.chars().take(2 * LONGEST_NAME).map(fold_case).collect() };
    let wanted = letters(name);
    if wanted.len() > LONGEST_NAME {
        return None;
    }
    let allowed = (wanted.len() + 1) / 3;
    candidates
        .into_iter()
        .filter(|&candidate| candidate != name)
        .filter(|candidate| candidate.chars().take(2 * LONGEST_NAME).count().abs_diff(wanted.len()) <= allowed)
        .map(|candidate| (edits(&wanted, &letters(candidate)), candidate))
        .filter(|&(distance, _)| distance <= allowed)
        .min()
        .map(|(_, candidate)| candidate)
}

/// Only ASCII is folded, which keeps the tables of Unicode out of executables.
fn fold_case(letter: char) -> char {
    letter.to_ascii_lowercase()
}

/// How many letters must be added, removed, changed, or swapped with a neighbour.
fn edits(a: &[char], b: &[char]) -> usize {
    let mut row: Vec<usize> = (0..=b.len()).collect();
    let mut previous = row.clone();
    let mut before_previous = row.clone();
    for i in 0..a.len() {
        (before_previous, previous, row) = (previous, row, before_previous);
        row[0] = i + 1;
        for j in 0..b.len() {
            row[j + 1] = (previous[j] + usize::from(a[i] != b[j])).min(previous[j + 1] + 1).min(row[j] + 1);
            if i > 0 && j > 0 && a[i] == b[j - 1] && a[i - 1] == b[j] {
                row[j + 1] = row[j + 1].min(before_previous[j - 1] + 1);
            }
        }
    }
    row[b.len()]
}

#[cfg(test)]
mod tests {
    use super::nearest_spelling;

    #[test]
    fn only_a_close_name_is_offered() {
        let names = ["total", "print", "x", "length"];
        assert_eq!(nearest_spelling("totl", names), Some("total"));
        assert_eq!(nearest_spelling("pirnt", names), Some("print"));
        assert_eq!(nearest_spelling("X", names), Some("x"));
        assert_eq!(nearest_spelling("y", names), None);
        assert_eq!(nearest_spelling("banana", names), None);
    }
}
