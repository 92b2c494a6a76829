//! Makes the object file of a program. The same program builds to the same bytes.

#![forbid(unsafe_code)]

use std::error::Error;
use std::mem::offset_of;

use cranelift_module::{DataDescription, DataId, FuncId, Module, default_libcall_names};
use cranelift_object::{ObjectBuilder, ObjectModule};
use rustc_hash::FxHashSet;

use super::{Interface, Machine, entries};
use crate::codegen::{self, Compiled};
use crate::engine::{Compilation, Request};
use crate::ir::{self, GlobalId};
use crate::runtime::abi::codec::{Codec, Description, Descriptor, ExportedFunction};
use crate::runtime::abi::image::{Code, CodeFunction, Image};
use crate::source::Diagnostic;

/// The ways into an object.
#[derive(Clone, Copy)]
pub enum Entries<'a> {
    Main,
    Exports(&'a Interface),
}

/// `main` is the program's top level. No runtime may have loaded an image of the compilation.
pub fn object(
    compilation: &mut Compilation,
    main: ir::FuncId,
    entries: Entries,
    machine: &Machine,
) -> Result<Vec<u8>, Diagnostic> {
    let image = compilation.next_image()?.unwrap_or_default();
    emit(compilation.request(main), image, entries, machine).map_err(|error| Diagnostic::unplaced(error.to_string()))
}

fn emit(request: Request, image: Image, entries: Entries, machine: &Machine) -> Result<Vec<u8>, Box<dyn Error>> {
    let exports = match entries {
        Entries::Main => Vec::new(),
        Entries::Exports(interface) => interface.functions.iter().map(|function| function.describe()).collect(),
    };
    let host_calls: Vec<GlobalId> = exports.iter().map(|export| GlobalId(export.global)).collect();
    let options = request.switches.optimizer_options();
    let program = Request { host_calls: &host_calls, ..request }.optimize(None, &options)?;
    let target = machine.target(options.verify)?;
    let mut module = ObjectModule::new(ObjectBuilder::new(target.isa(), "numb", default_libcall_names())?);
    let compiled = codegen::compile(&mut module, &target, &program, codegen::Options::default())?;

    let native = program.into_image();
    let image = Image {
        max_arguments: image.max_arguments.max(native.max_arguments),
        sources: image.sources,
        strings: image.strings,
        classes: image.classes,
        global_count: image.global_count,
        ..native
    };
    let descriptor = define_descriptor(&mut module, compiled, image, exports)?;
    match entries {
        Entries::Main => entries::define_main(&mut module, descriptor)?,
        Entries::Exports(interface) => entries::define_exports(&mut module, descriptor, interface)?,
    }
    Ok(module.finish().emit()?)
}

fn define_descriptor(
    module: &mut ObjectModule,
    compiled: Compiled,
    mut image: Image,
    exports: Vec<ExportedFunction>,
) -> Result<DataId, Box<dyn Error>> {
    let ids: Vec<FuncId> = compiled.functions.iter().map(|function| function.id).collect();
    let functions = compiled.functions.into_iter().map(|function| CodeFunction {
        address: 0,
        frame_size: function.frame_size,
        entry_of: function.entry_of,
        safepoints: function.safepoints,
    });
    let code = Code { functions: functions.collect() };
    drop_unquoted_sources(&mut image, &code);
    let mut encoded = Vec::new();
    Description { image, code, exports }.write(&mut encoded);

    // Every target has the words and the byte order of the machines on which this runs.
    let address_offset = |index: usize| size_of::<Descriptor>() + index * size_of::<usize>();
    let mut contents = vec![0; address_offset(ids.len())];
    contents[offset_of!(Descriptor, length)..][..8].copy_from_slice(&(encoded.len() as u64).to_le_bytes());
    let mut descriptor = data(contents);
    descriptor.set_align(align_of::<Descriptor>() as u64);

    let ways_in = [(offset_of!(Descriptor, run), Some(compiled.run)), (offset_of!(Descriptor, call), compiled.call)];
    let ways_in = ways_in.into_iter().filter_map(|(offset, id)| Some((offset, id?)));
    for (offset, id) in ways_in.chain(ids.into_iter().enumerate().map(|(index, id)| (address_offset(index), id))) {
        let function = module.declare_func_in_data(id, &mut descriptor);
        descriptor.write_function_addr(offset as u32, function);
    }
    let bytes = define(module, &data(encoded))?;
    let bytes = module.declare_data_in_data(bytes, &mut descriptor);
    descriptor.write_data_addr(offset_of!(Descriptor, bytes) as u32, bytes, 0);
    define(module, &descriptor)
}

/// The text of a file is carried only for reports to quote.
fn drop_unquoted_sources(image: &mut Image, code: &Code) {
    let safepoints = code.functions.iter().flat_map(|function| &function.safepoints);
    let quoted: FxHashSet<u32> = safepoints.flat_map(|safepoint| &safepoint.places).map(|place| place.file).collect();
    for (_, source) in (0..).zip(&mut image.sources).filter(|(file, _)| !quoted.contains(file)) {
        source.text = "".into();
    }
}

fn data(contents: Vec<u8>) -> DataDescription {
    let mut description = DataDescription::new();
    description.define(contents.into());
    description
}

fn define(module: &mut ObjectModule, description: &DataDescription) -> Result<DataId, Box<dyn Error>> {
    let id = module.declare_anonymous_data(false, false)?;
    module.define_data(id, description)?;
    Ok(id)
}
