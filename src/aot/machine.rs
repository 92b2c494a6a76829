//! The machines for which objects can be made.

#![forbid(unsafe_code)]

use cranelift_codegen::isa;
use target_lexicon::{Aarch64Architecture, Architecture, BinaryFormat, OperatingSystem, PointerWidth, Triple};

use crate::codegen::Target;

const KNOWN_TRIPLES: &str =
    "x86_64-unknown-linux-gnu, aarch64-unknown-linux-gnu, x86_64-apple-darwin or aarch64-apple-darwin";

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Cpu {
    /// Only what every processor of the target has
    Baseline,
    /// All that this computer's processor has
    Native,
}

pub struct Machine {
    pub triple: Triple,
    pub cpu: Cpu,
}

impl Machine {
    /// Whether the runtime that `numb` carries serves for it.
    pub fn is_host(&self) -> bool {
        let essence = |triple: &Triple| (triple.architecture, triple.binary_format, triple.environment);
        essence(&self.triple) == essence(&Triple::host())
    }

    pub fn is_apple(&self) -> bool {
        self.triple.binary_format == BinaryFormat::Macho
    }

    pub(super) fn target(&self, verify: bool) -> Result<Target, String> {
        let mut builder = isa::lookup(self.triple.clone()).map_err(|error| format!("`{}`: {error}", self.triple))?;
        if self.cpu == Cpu::Native {
            cranelift_native::infer_native_flags(&mut builder)?;
        }
        Target::new(builder, true, verify)
    }
}

/// Accepts the triples that both the code generator and the runtime are written for.
pub fn parse_triple(text: &str) -> Result<Triple, String> {
    use OperatingSystem::{Darwin, Linux, MacOSX};
    let triple: Triple = text.parse().map_err(|_| format!("unknown target; use {KNOWN_TRIPLES}"))?;
    let is_supported =
        matches!(triple.architecture, Architecture::X86_64 | Architecture::Aarch64(Aarch64Architecture::Aarch64))
            && triple.pointer_width() == Ok(PointerWidth::U64)
            && matches!(
                (triple.operating_system, triple.binary_format),
                (Linux, BinaryFormat::Elf) | (Darwin(_) | MacOSX(_), BinaryFormat::Macho)
            );
    if is_supported { Ok(triple) } else { Err(format!("unsupported target; use {KNOWN_TRIPLES}")) }
}
