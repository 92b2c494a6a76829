//! How do I call a script's function? Run the script once, then call it as often as you like.

use numb::{Engine, Error, Value};

pub fn main() -> Result<(), Error> {
    let mut engine = Engine::new();
    engine.run(
        "fn summary(name, scores) {
             {name: name.upper(), best: max(scores), mean: float(sum(scores)) / len(scores)}
         }",
    )?;

    let summary = engine.call("summary", &["ada".into(), vec![7, 9, 5].into()])?;
    assert_eq!(summary.field("name").and_then(Value::as_str), Some("ADA"));
    assert_eq!(summary.field("mean"), Some(&Value::Float(7.0)));
    println!("{summary:?}");
    Ok(())
}
