//! Checks what each pass of the optimiser, inference and specialisation make of the programs under `tests/passes`.
//!
//! A folder there is named after a pass. Its programs say in comments what their dump after that pass must and must
//! not hold, as `docs/testing.md` describes. The harness also keeps the tests honest: each must fail when its pass is
//! switched off, and each pass must have one.

#[allow(dead_code, reason = "no executable is built here")]
mod support;

use std::collections::BTreeSet;

use libtest_mimic::{Arguments, Failed, Trial};
use support::{Engine, Script, project, scripts_under};

/// The folders for the stages before the optimiser, which cannot be switched off, each with its dump.
const STAGES: [(&str, &str); 2] = [("inference", "types"), ("specialization", "specialized")];

fn main() -> std::io::Result<std::process::ExitCode> {
    let mut trials = Vec::new();
    let mut tested_passes = BTreeSet::new();
    for (name, script) in scripts_under(&project("tests/passes"))? {
        let magnification = script.directives("magnify").first().map(|factor| factor.parse().expect("a number"));
        let script = Script { magnification, ..script };
        let folder: &'static str = name.split('/').next().unwrap_or_default().to_owned().leak();
        if let Some((_, stage)) = STAGES.iter().find(|(own, _)| *own == folder) {
            trials.push(Trial::test(name, move || passes(&script, &format!("dump {stage}"))));
            continue;
        }
        tested_passes.insert(folder.to_owned());
        let dump = format!("dump optimized --after {folder}");
        let without_pass = Script { skipped_passes: Some(folder), ..script.clone() };
        let same_dump = dump.clone();
        trials.push(Trial::test(name.clone(), move || passes(&script, &dump)));
        trials.push(Trial::test(name + "::fails_without_the_pass", move || fails(&without_pass, &same_dump)));
    }
    trials.push(Trial::test("every_pass_has_a_test", move || every_pass_is_among(&tested_passes)));
    trials.push(Trial::test("the_manual_lists_the_passes_in_order", the_manual_lists_the_passes_in_order));
    trials.push(Trial::test("only_optimized_code_is_dumped_after_a_pass", only_optimized_code_is_dumped_after_a_pass));
    Ok(libtest_mimic::run(&Arguments::from_args(), trials).exit_code())
}

fn passes(script: &Script, dump: &str) -> Result<(), Failed> {
    prints_what_it_expects(script, Engine::Interpret)?;
    prints_what_it_expects(script, Engine::Jit)?;
    let faults = false_claims(script, dump)?;
    if faults.is_empty() { Ok(()) } else { Err(faults.join("\n\n").into()) }
}

/// Without its pass a program must still be right, but some claim about its code must be false.
fn fails(script: &Script, dump: &str) -> Result<(), Failed> {
    prints_what_it_expects(script, Engine::Jit)?;
    let faults = false_claims(script, dump)?;
    if faults.is_empty() {
        Err("all its claims hold without the pass, so it does not test that".into())
    } else {
        Ok(())
    }
}

fn prints_what_it_expects(script: &Script, engine: Engine) -> Result<(), Failed> {
    let outcome = script.run(engine)?;
    if outcome.status != Some(0) {
        return Err(format!("it ends with {:?} on {engine:?}\n{}", outcome.status, outcome.stderr).into());
    }
    Ok(support::compare_output(&outcome.stdout, &script.lines_under("expect"))?)
}

/// Describes each claim that does not hold. A test that is malformed is an error instead.
fn false_claims(script: &Script, dump: &str) -> Result<Vec<String>, Failed> {
    let outcome = script.submit_to(dump)?;
    if outcome.status != Some(0) {
        return Err(format!("`{dump}` ends with {:?}\n{}", outcome.status, outcome.stderr).into());
    }
    let source = String::from_utf8_lossy(&script.source);
    let mut function = None;
    let mut claim_count = 0;
    let mut faults = Vec::new();
    for comment in source.lines().filter_map(|line| line.strip_prefix("// ")) {
        if let Some(name) = comment.strip_prefix("in: ") {
            function = Some(lines_of_function(&outcome.stdout, name)?);
        } else if let Some(lines) = &function {
            let claim = Claim::parse(comment).ok_or_else(|| format!("`{comment}` is no claim"))?;
            claim_count += 1;
            if !claim.holds_of(lines) {
                faults.push(format!("`{comment}` is false of\n{}", lines.join("\n")));
            }
        }
    }
    if claim_count == 0 { Err("it claims nothing".into()) } else { Ok(faults) }
}

/// Such as `loop has 2: float mul`.
struct Claim<'a> {
    is_about_loop: bool,
    /// How many lines must match. `None` stands for one or more.
    count: Option<usize>,
    pattern: &'a str,
}

impl Claim<'_> {
    fn parse(comment: &str) -> Option<Claim<'_>> {
        let (key, pattern) = comment.split_once(": ")?;
        let about_loop = key.strip_prefix("loop ");
        let count = match about_loop.unwrap_or(key) {
            "has" => None,
            "lacks" => Some(0),
            other => Some(other.strip_prefix("has ")?.parse().ok()?),
        };
        Some(Claim { is_about_loop: about_loop.is_some(), count, pattern })
    }

    /// No claim holds of a loop that is not there.
    fn holds_of(&self, function: &[&str]) -> bool {
        let lines = if self.is_about_loop { lines_of_loop(function) } else { function.to_vec() };
        let found = lines.iter().filter(|line| matches(line, self.pattern)).count();
        !lines.is_empty() && self.count.map_or(found > 0, |count| found == count)
    }
}

/// Whether the line holds the pattern, in which `*` stands for any text.
fn matches(line: &str, pattern: &str) -> bool {
    pattern.split('*').try_fold(line, |rest, part| Some(rest.split_once(part)?.1)).is_some()
}

/// The lines of all functions of this name. Each starts like `fn1 name -> int`, and ends at an empty line.
fn lines_of_function<'a>(dump: &'a str, name: &str) -> Result<Vec<&'a str>, Failed> {
    let has_name = |text: &&str| text.split_once(' ').is_some_and(|(_, rest)| rest.starts_with(&format!("{name} -> ")));
    let lines: Vec<&str> = dump.split("\n\n").filter(has_name).flat_map(str::lines).collect();
    if lines.is_empty() { Err(format!("there is no function `{name}` in\n{dump}").into()) } else { Ok(lines) }
}

/// The lines of the first function's first deepest loop. The labels of its blocks end like `; loop b2, depth 1`.
fn lines_of_loop<'a>(functions: &[&'a str]) -> Vec<&'a str> {
    let function = functions.chunk_by(|_, next| next.starts_with(' ')).next().unwrap_or_default();
    let loop_of = |label: &'a str| -> Option<(&'a str, u32)> {
        let (header, depth) = label.split_once("; loop ")?.1.split_once(", depth ")?;
        Some((header, depth.parse().ok()?))
    };
    let loops = function.iter().filter_map(|line| loop_of(line));
    let Some(chosen) = loops.min_by_key(|&(_, depth)| std::cmp::Reverse(depth)) else { return Vec::new() };
    let blocks = function.chunk_by(|_, next| next.starts_with("    "));
    blocks.filter(|block| loop_of(block[0]) == Some(chosen)).flatten().copied().collect()
}

/// The compiler's own list, which it shows when it is asked for a pass that does not exist.
fn pass_names() -> Result<Vec<String>, Failed> {
    let complaint = Script::new("empty.numb".into(), Vec::new()).submit_to("dump optimized --after ?")?.stderr;
    let list = complaint.split_once("[possible values: ").and_then(|(_, rest)| rest.split_once(']'));
    let (list, _) = list.ok_or_else(|| format!("no passes are listed in\n{complaint}"))?;
    Ok(list.split(',').map(|name| name.trim().to_owned()).collect())
}

fn every_pass_is_among(tested: &BTreeSet<String>) -> Result<(), Failed> {
    let untested: Vec<String> = pass_names()?.into_iter().filter(|name| !tested.contains(name)).collect();
    if untested.is_empty() { Ok(()) } else { Err(format!("tests/passes has nothing for {untested:?}").into()) }
}

fn the_manual_lists_the_passes_in_order() -> Result<(), Failed> {
    let page = include_str!("../docs/architecture.md");
    let table = page.lines().skip_while(|line| !line.starts_with("| Pass |")).take_while(|line| !line.is_empty());
    let listed: Vec<&str> = table.filter_map(|row| Some(row.strip_prefix("| `")?.split_once('`')?.0)).collect();
    let names = pass_names()?;
    if listed == names { Ok(()) } else { Err(format!("docs/architecture.md lists {listed:?}, not {names:?}").into()) }
}

fn only_optimized_code_is_dumped_after_a_pass() -> Result<(), Failed> {
    let outcome = Script::new("empty.numb".into(), Vec::new()).submit_to("dump asm --after fold")?;
    let is_refused = outcome.status == Some(2) && outcome.stderr.contains("only with the stage `optimized`");
    if is_refused { Ok(()) } else { Err(format!("{outcome:?}").into()) }
}
