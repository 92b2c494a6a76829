//! Printing, comparing and sorting numbers.

use proptest::prelude::*;

use super::{Machine, config, int};
use crate::runtime::abi::value::Value;
use crate::runtime::prim::Prim;

fn sorted_indices(machine: &mut Machine, keys: &[Value]) -> Vec<usize> {
    let indices: Vec<Value> = (0..keys.len()).map(int).collect();
    let operands = [&indices, keys].map(|values| machine.0.context().new_list(values));
    let sorted = machine.call(Prim::SortBy, &operands);
    sorted.as_list().unwrap().iter().map(|index| index.payload() as usize).collect()
}

proptest! {
    #![proptest_config(config(400))]

    #[test]
    fn numbers_print_as_the_shortest_text_that_reads_back(
        integer in prop_oneof![any::<i64>(), -20_000_000..20_000_000i64, -1_100_000..1000i64],
        float in prop_oneof![any::<f64>(), (any::<i32>(), 0..9).prop_map(|(n, places)| f64::from(n) / 10f64.powi(places))],
    ) {
        let mut machine = Machine::new(false);
        let text = machine.call(Prim::ToStr, &[Value::int(integer)]);
        prop_assert_eq!(machine.show(text), integer.to_string());
        let text = machine.show(Value::float(float));
        prop_assert_eq!(text.parse::<f64>().unwrap().to_bits(), float.to_bits());
        if !text.contains('e') {
            prop_assert_eq!(text, format!("{float:?}"));
        }
    }

    /// Such floats often lie exactly between two shortest texts.
    #[test]
    fn binary_fractions_print_with_the_digits_of_the_standard_library(bits in 0..53u32, odd in any::<u64>(), power in -80..20) {
        let float = ((odd >> (63 - bits)) | 1) as f64 * 2f64.powi(power);
        let text = Machine::new(false).show(Value::float(float));
        let expected = if text.contains('e') { format!("{float:e}") } else { format!("{float:?}") };
        prop_assert_eq!(text.replace("e+", "e").replace("e-0", "e-"), expected);
    }

    #[test]
    fn sorting_is_stable(keys in prop::collection::vec(prop::collection::vec(-2..2i64, 0..7), 0..60), sort in 0..4) {
        let mut machine = Machine::new(false);
        let first = |key: &[i64]| key.first().copied().unwrap_or(0);
        let values: Vec<Value> = keys.iter().map(|key| match sort {
            0 => machine.0.context().new_list(&key.iter().copied().map(Value::int).collect::<Vec<_>>()),
            1 if key.len() % 2 == 0 => Value::int(first(key)),
            1 | 2 => Value::float(if key.is_empty() { -0.0 } else { first(key) as f64 }),
            _ => Value::int(first(key)),
        }).collect();
        let mut expected: Vec<usize> = (0..keys.len()).collect();
        expected.sort_by_key(|&index| if sort == 0 { keys[index].clone() } else { vec![first(&keys[index])] });
        prop_assert_eq!(sorted_indices(&mut machine, &values), expected);
    }

    #[test]
    fn sorting_with_nan_loses_nothing(keys in prop::collection::vec(prop_oneof![Just(f64::NAN), -9.0..9.0], 0..90)) {
        let values: Vec<Value> = keys.iter().copied().map(Value::float).collect();
        let mut indices = sorted_indices(&mut Machine::new(false), &values);
        indices.sort_unstable();
        prop_assert_eq!(indices, (0..keys.len()).collect::<Vec<_>>());
    }
}

#[test]
fn floats_switch_to_an_exponent_at_fixed_sizes() {
    let mut machine = Machine::new(false);
    let texts = ["0.0001", "1e-05", "-0.0", "1e+16", "9999999999999998.0", "1.5e+300", "5e-324", "-inf", "nan"];
    let halfway = ["2.9802322387695313e-08", "1125899906842624.3"];
    for text in texts.into_iter().chain(halfway) {
        assert_eq!(machine.show(Value::float(text.parse().unwrap())), text);
    }
}

#[test]
fn integers_and_floats_compare_by_exact_value() {
    let mut machine = Machine::new(false);
    let mut holds = |prim, integer, float| machine.call(prim, &[Value::int(integer), Value::float(float)]).is_truthy();
    assert!(holds(Prim::Eq, 1 << 53, 2f64.powi(53)) && holds(Prim::Gt, (1 << 53) + 1, 2f64.powi(53)));
    assert!(holds(Prim::Lt, i64::MAX, 2f64.powi(63)) && holds(Prim::Eq, i64::MIN, -(2f64.powi(63))));
    assert!(!holds(Prim::Le, 0, f64::NAN) && !holds(Prim::Ge, 0, f64::NAN));
}
