//! Makes a failing program smaller, by edits to its text that know only of lines and brackets.

use std::ops::Range;

/// Puts each line that is not empty at the depth of its braces.
pub fn laid_out(source: &str) -> String {
    let mut text = String::new();
    let mut depth = 0usize;
    for line in source.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let indent = depth.saturating_sub(line.starts_with('}').into());
        text += &format!("{}{line}\n", "    ".repeat(indent));
        depth = (depth + line.matches('{').count()).saturating_sub(line.matches('}').count());
    }
    text
}

/// Gives a program for which `fails` holds, and from which no single edit leads to another.
pub fn shrink(source: &str, mut fails: impl FnMut(&str) -> bool) -> String {
    let mut best = laid_out(source);
    loop {
        let size_before = best.len();
        for edits in [line_edits, bracket_edits] {
            let mut index = 0;
            while let Some((range, replacement)) = edits(&best).into_iter().nth(index) {
                let candidate = laid_out(&[&best[..range.start], replacement, &best[range.end..]].concat());
                if candidate.len() < best.len() && fails(&candidate) { best = candidate } else { index += 1 }
            }
        }
        if best.len() == size_before {
            return best;
        }
    }
}

type Edit<'a> = (Range<usize>, &'a str);

/// Each pair of brackets with what is between them, the outer before the inner.
fn groups(text: &str) -> Vec<Range<usize>> {
    let mut groups = Vec::new();
    let mut open = Vec::new();
    for (offset, byte) in text.bytes().enumerate() {
        match byte {
            b'(' | b'[' | b'{' => open.push(offset),
            b')' | b']' | b'}' => groups.extend(open.pop().map(|start| start..offset + 1)),
            _ => {}
        }
    }
    groups.sort_by_key(|group| group.start);
    groups
}

/// Drops a statement, or puts the inside of one of its blocks in its place. The last comes first, since a declaration
/// can go only after its uses.
fn line_edits(text: &str) -> Vec<Edit<'_>> {
    let groups = groups(text);
    let mut edits = Vec::new();
    for start in text.rmatch_indices('\n').map(|(offset, _)| offset + 1).skip(1).chain([0]) {
        let is_outside = |end: &usize| !groups.iter().any(|group| group.start >= start && group.contains(end));
        let Some(end) = text[start..].match_indices('\n').map(|(at, _)| start + at).find(is_outside) else { continue };
        edits.push((start..end, ""));
        let blocks =
            groups.iter().filter(|group| (start..end).contains(&group.start) && text[group.start..].starts_with('{'));
        edits.extend(blocks.take(2).map(|block| (start..end, &text[block.start + 1..block.end - 1])));
    }
    edits
}

/// Puts a constant, or a bracketed part of itself, in the place of what is in brackets.
fn bracket_edits(text: &str) -> Vec<Edit<'_>> {
    let groups = groups(text);
    let mut edits = Vec::new();
    for (index, group) in groups.iter().enumerate() {
        let inside = group.start + 1..group.end - 1;
        edits.extend(["1", "true"].map(|constant| (inside.clone(), constant)));
        let parts = groups[index + 1..].iter().take_while(|part| part.end < group.end).take(4);
        edits.extend(parts.map(|part| (inside.clone(), &text[part.clone()])));
    }
    edits
}

#[test]
fn only_what_matters_is_left() {
    let source = "let a = 2\nfor i in range(3) {\nif (a > i) {\nprint((a + (7 * 6)))\n}\nprint(i)\n}\nprint(a)\n";
    assert_eq!(
        shrink(source, |text| text.contains("print((7 * 6))") || text.contains("print((a + (7 * 6)))")),
        "print((7 * 6))\n"
    );
}
