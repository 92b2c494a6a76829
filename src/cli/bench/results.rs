//! Sums up the runs of each engine, as a table or as JSON. Speed-ups are over the first row.

#![forbid(unsafe_code)]

use std::fmt::Write;
use std::time::Duration;

const BAR_WIDTH: usize = 20;
const EIGHTHS: [&str; 8] = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];

pub struct Sample {
    pub compile: Duration,
    pub run: Duration,
    pub peak_memory: u64,
}

pub struct Row {
    pub name: &'static str,
    /// There is at least one.
    pub samples: Vec<Sample>,
}

/// In seconds.
struct Spread {
    least: f64,
    median: f64,
    most: f64,
}

impl Row {
    fn spread(&self, time: fn(&Sample) -> Duration) -> Spread {
        let mut times: Vec<f64> = self.samples.iter().map(|sample| time(sample).as_secs_f64()).collect();
        times.sort_by(f64::total_cmp);
        let last = times.len() - 1;
        Spread { least: times[0], median: times[last / 2].midpoint(times[last.div_ceil(2)]), most: times[last] }
    }

    fn compile(&self) -> f64 {
        self.spread(|sample| sample.compile).median
    }

    fn run(&self) -> Spread {
        self.spread(|sample| sample.run)
    }

    fn peak_memory(&self) -> u64 {
        self.samples.iter().map(|sample| sample.peak_memory).max().unwrap_or(0)
    }

    fn speed_up(&self, over: &Row) -> f64 {
        over.run().median / self.run().median.max(1e-9)
    }
}

pub fn table(rows: &[Row]) -> String {
    let line = |[name, compile, run, spread, memory, speed_up, bar]: [&str; 7]| {
        let line = format!("{name:11} {compile:>8} {run:>8} {spread:>18} {memory:>12} {speed_up:>9}  {bar}");
        line.trim_end().to_owned() + "\n"
    };
    let mut out = line(["", "compile", "run", "spread", "peak memory", "speed-up", "run time"]);
    let slowest = rows.iter().map(|row| row.run().median).fold(0.0, f64::max);
    for row in rows {
        let Spread { least, median, most } = row.run();
        out += &line([
            row.name,
            &time(row.compile()),
            &time(median),
            &format!("{} - {}", time(least), time(most)),
            &format!("{:.1} MiB", row.peak_memory() as f64 / f64::from(1 << 20)),
            &format!("{:.1}x", row.speed_up(&rows[0])),
            &bar(median / slowest),
        ]);
    }
    let _ = match rows[0].samples.len() {
        1 => writeln!(out, "\nOne run each. All printed the same."),
        runs => writeln!(out, "\nMedians of {runs} runs each. All printed the same."),
    };
    out
}

pub fn json(rows: &[Row]) -> String {
    let object = |row: &Row| {
        let Spread { least, median, most } = row.run();
        let times: Vec<String> = row.samples.iter().map(|sample| format!("{:.6}", sample.run.as_secs_f64())).collect();
        let fields = [
            format!(r#""name": "{}""#, row.name),
            format!(r#""compile_seconds": {:.6}"#, row.compile()),
            format!(r#""run_seconds": {median:.6}"#),
            format!(r#""run_seconds_min": {least:.6}"#),
            format!(r#""run_seconds_max": {most:.6}"#),
            format!(r#""run_seconds_each": [{}]"#, times.join(", ")),
            format!(r#""peak_memory_bytes": {}"#, row.peak_memory()),
            format!(r#""speed_up": {:.3}"#, row.speed_up(&rows[0])),
        ];
        format!("    {{\n      {}\n    }}", fields.join(",\n      "))
    };
    let engines: Vec<String> = rows.iter().map(object).collect();
    format!("{{\n  \"runs\": {},\n  \"engines\": [\n{}\n  ]\n}}\n", rows[0].samples.len(), engines.join(",\n"))
}

/// To about three digits.
fn time(seconds: f64) -> String {
    let (amount, unit) = if seconds < 1.0 { (seconds * 1e3, "ms") } else { (seconds, "s") };
    let decimals = usize::from(amount < 10.0) + usize::from(amount < 100.0);
    format!("{amount:.decimals$} {unit}")
}

/// The least share still shows.
fn bar(share: f64) -> String {
    let eighths = ((share * (8 * BAR_WIDTH) as f64).round() as usize).max(1);
    "█".repeat(eighths / 8) + EIGHTHS[eighths % 8]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_shows_medians_extremes_and_bars_to_scale() {
        let row = |name, times: [u64; 4]| {
            let sample = |run| {
                let compile = Duration::from_micros(1500);
                let run = Duration::from_millis(run);
                Sample { compile, run, peak_memory: 3 << 19 }
            };
            Row { name, samples: times.map(sample).into() }
        };
        let table = table(&[row("interpreter", [9000, 1000, 3000, 800]), row("JIT", [250, 250, 20, 300])]);
        let expected = [
            "             compile      run             spread  peak memory  speed-up  run time",
            "interpreter  1.50 ms   2.00 s    800 ms - 9.00 s      1.5 MiB      1.0x  ████████████████████",
            "JIT          1.50 ms   250 ms   20.0 ms - 300 ms      1.5 MiB      8.0x  ██▌",
        ];
        assert_eq!(table.lines().take(3).collect::<Vec<_>>(), expected);
    }
}
