//! Finds the name that a misspelt one was probably meant to be.

/// Comparing two names takes time quadratic in their length, and nobody types names longer than this.
const LONGEST_NAME: usize = 64;

/// The candidate closest to `name`, if any is close enough to be worth offering. Letter case costs nothing, and
/// the answer does not depend on the order of the candidates.
pub fn nearest_spelling<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let length = name.chars().count();
    if length > LONGEST_NAME {
        return None;
    }
    let allowed = (length + 1) / 3;
    let lower = name.to_lowercase();
    candidates
        .into_iter()
        .filter(|&candidate| candidate != name && candidate.chars().count().abs_diff(length) <= allowed)
        .map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= allowed)
        .min()
        .map(|(_, candidate)| candidate)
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
