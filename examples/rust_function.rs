//! How do I offer a Rust function to scripts? Register a closure, which may keep state and may fail.

use std::collections::HashMap;

use numb::{Engine, Error, Value};

pub fn main() -> Result<(), Error> {
    let mut stock = HashMap::from([("apple", 3), ("pear", 0)]);
    let mut engine = Engine::new();
    engine.register("take", move |arguments| {
        let [Value::String(fruit)] = arguments else { return Err("take needs the name of a fruit".into()) };
        let count = stock.get_mut(fruit.as_str()).filter(|count| **count > 0).ok_or(format!("no {fruit} is left"))?;
        *count -= 1;
        Ok((*count).into())
    })?;

    let left =
        engine.run(r#"["apple", "apple", "pear"].map(fn(fruit) { try { take(fruit) } catch e { e.message } })"#)?;
    assert_eq!(left, Value::List(vec![2.into(), 1.into(), "no pear is left".into()]));
    println!("{left:?}");
    Ok(())
}
