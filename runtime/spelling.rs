//! Finds the name that a misspelt one was probably meant to be.

/// Names of more bytes than this are not compared, which keeps the work bounded.
const LONGEST: usize = 64;

/// The first of the candidates that are fewest edits from `name`, if those are few for its length.
pub fn nearest<'a>(name: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let allowed = name.chars().count().div_ceil(3);
    let comparable = |candidate: &&str| name.len().max(candidate.len()) <= LONGEST;
    let scored = candidates.filter(comparable).map(|candidate| (edits(name, candidate), candidate));
    scored.filter(|&(edits, _)| edits <= allowed).min_by_key(|&(edits, _)| edits).map(|(_, candidate)| candidate)
}

/// How many bytes must be added, removed, changed or swapped with a neighbour. Letter case is free.
fn edits(a: &str, b: &str) -> usize {
    let (a, b) = (a.as_bytes(), b.as_bytes());
    let same = |i: usize, j: usize| a[i].eq_ignore_ascii_case(&b[j]);
    let mut row: [u8; LONGEST + 1] = std::array::from_fn(|j| j as u8);
    let mut previous = row;
    for i in 0..a.len() {
        let before_previous = std::mem::replace(&mut previous, row);
        row[0] = i as u8 + 1;
        for j in 0..b.len() {
            row[j + 1] = (previous[j] + u8::from(!same(i, j))).min(previous[j + 1] + 1).min(row[j] + 1);
            if i > 0 && j > 0 && same(i, j - 1) && same(i - 1, j) {
                row[j + 1] = row[j + 1].min(before_previous[j - 1] + 1);
            }
        }
    }
    usize::from(row[b.len()])
}
