//! Orders the moves of a jump, which must act as if all were made at once.

#![forbid(unsafe_code)]

use rustc_hash::FxHashMap;

use super::bytecode::{Operand, Register, Unary};

/// Returns moves that can be made one after another. No register may be the result of two, nor be moved to itself.
pub fn in_sequence(moves: Vec<Unary>, scratch: Register) -> Vec<Unary> {
    if moves.len() < 2 {
        return moves;
    }
    let mut sources: FxHashMap<Register, Operand> = moves.iter().map(|step| (step.result, step.a)).collect();
    let mut readers: FxHashMap<Operand, u32> = FxHashMap::default();
    moves.iter().for_each(|step| *readers.entry(step.a).or_default() += 1);

    let mut sequence = Vec::with_capacity(moves.len());
    for step in &moves {
        // Making one move may free its source to be written.
        let mut next = Some(step.result);
        while let Some(result) = next.filter(|&result| readers.get(&result.into()).is_none_or(|&count| count == 0)) {
            let Some(source) = sources.remove(&result) else { break };
            sequence.push(Unary { result, a: source });
            *readers.entry(source).or_default() -= 1;
            next = source.register();
        }
    }
    // Only cycles are left.
    for first in moves.iter().map(|step| step.result) {
        if sources.contains_key(&first) {
            sequence.push(Unary { result: scratch, a: first.into() });
        }
        let mut result = first;
        while let Some(source) = sources.remove(&result) {
            sequence.push(Unary { result, a: if source == first.into() { scratch.into() } else { source } });
            result = source.register().unwrap_or(first);
        }
    }
    sequence
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_setting_five_registers_from_each_other_comes_out_right() {
        const COUNT: u32 = 5;
        for choice in 0..COUNT.pow(COUNT) {
            let wanted: Vec<u32> = (0..COUNT).map(|index| choice / COUNT.pow(index) % COUNT).collect();
            let moves = (0..).zip(&wanted).filter(|(to, from)| to != *from);
            let moves = moves.map(|(to, &from)| Unary { result: Register::new(to), a: Register::new(from).into() });
            let mut frame: Vec<u32> = (0..=COUNT).collect();
            for step in in_sequence(moves.collect(), Register::new(COUNT)) {
                frame[step.result.index()] = frame[step.a.register().unwrap().index()];
            }
            assert_eq!(frame[..COUNT as usize], wanted);
        }
    }
}
