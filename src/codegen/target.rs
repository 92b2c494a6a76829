//! The machine that code is made for, and Cranelift's settings for it.

use cranelift_codegen::isa::{self, OwnedTargetIsa, TargetIsa};
use cranelift_codegen::settings::{self, Configurable};

pub struct Target {
    careful: OwnedTargetIsa,
    quick: OwnedTargetIsa,
}

impl Target {
    /// This machine, with all the features of its CPU, for code that runs where it is made.
    pub fn host(verify: bool) -> Result<Target, String> {
        Target::new(cranelift_native::builder()?, false, verify)
    }

    pub fn new(mut machine: isa::Builder, position_independent: bool, verify: bool) -> Result<Target, String> {
        // The runtime finds a frame's roots by its return address, which a signature would change.
        if matches!(machine.triple().architecture, target_lexicon::Architecture::Aarch64(_)) {
            machine.set("sign_return_address", "false").map_err(|error| error.to_string())?;
        }
        let finish = |allocator: &str| {
            let mut flags = settings::builder();
            for (name, value) in [
                ("opt_level", "none"),
                ("regalloc_algorithm", allocator),
                ("preserve_frame_pointers", "true"),
                ("enable_pinned_reg", "true"),
                ("unwind_info", "false"),
                ("is_pic", &position_independent.to_string()),
                ("enable_verifier", &verify.to_string()),
            ] {
                flags.set(name, value).map_err(|error| error.to_string())?;
            }
            machine.finish(settings::Flags::new(flags)).map_err(|error| error.to_string())
        };
        Ok(Target { careful: finish("backtracking")?, quick: finish("single_pass")? })
    }

    /// What a Cranelift module is made with.
    pub fn isa(&self) -> OwnedTargetIsa {
        self.careful.clone()
    }

    /// Whether Cranelift can test in one step that two floats are unordered or in some order.
    pub(super) fn compares_unordered(&self) -> bool {
        self.careful.triple().architecture == target_lexicon::Architecture::X86_64
    }

    pub(super) fn careful(&self) -> &dyn TargetIsa {
        &*self.careful
    }

    /// Compiles two or three times as fast, into code that runs as much slower.
    pub(super) fn quick(&self) -> &dyn TargetIsa {
        &*self.quick
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn return_addresses_are_not_signed_on_a_processor_that_asks_for_it() {
        let mut machine = isa::lookup_by_name("aarch64-apple-darwin").unwrap();
        for flag in ["has_pauth", "sign_return_address", "sign_return_address_with_bkey"] {
            machine.enable(flag).unwrap();
        }
        let target = Target::new(machine, false, false).unwrap();
        for isa in [target.careful(), target.quick()] {
            let flag = |name| isa.isa_flags().into_iter().find(|flag| flag.name == name).unwrap().as_bool();
            assert_eq!(flag("has_pauth"), Some(true));
            assert_eq!(flag("sign_return_address"), Some(false));
        }
    }
}
