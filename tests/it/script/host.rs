//! A host with a little of everything. The fuzz targets use it too.

use std::sync::Arc;

use terrapage::{
    Error, ErrorKind,
    config::{
        ClassType, Diagnostics, EnumType, FromValue, Function, Gather, Registry, Type, Value,
    },
    fs::{MemoryFileSystem, Path},
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reduce {
    Mean,
    Min,
    Max,
}

#[derive(Debug, PartialEq)]
pub struct Input {
    pub path: Path,
    pub offset: f64,
    pub void: Option<f64>,
}

#[derive(Debug, PartialEq)]
pub enum Output {
    Dataset { tile: u32, reduce: Reduce },
    Image { path: Path },
}

impl FromValue for Reduce {}
impl FromValue for Input {}
impl FromValue for Output {}

pub fn registry() -> Registry {
    let items = [
        ("Mean", Reduce::Mean),
        ("Min", Reduce::Min),
        ("Max", Reduce::Max),
    ];
    let reduce = EnumType::of("terrain.Reduce", items).unwrap();
    let output = ClassType::builder("terrain.Output")
        .abstract_class()
        .required("path", Type::Path)
        .optional("note", Type::String, "")
        .virtual_field("tile", Type::Number, |_| Ok(1.into()))
        .build()
        .unwrap();
    let image = ClassType::builder("terrain.Image")
        .extends(&output)
        .configurator(|image| image.get("path").map(|path| Output::Image { path }));
    let node = ClassType::builder("tree.Node")
        .required("name", Type::String)
        .required("children", Type::lazy("tree.Node").array());
    let mut registry = Registry::new().with_file_system(Arc::new(MemoryFileSystem::new()));
    for class in [
        source(),
        dataset(&output, &reduce),
        image.build().unwrap(),
        node.build().unwrap(),
    ] {
        registry.add(&class).unwrap();
    }
    registry.add(&reduce).unwrap();
    registry.add(&output).unwrap();
    registry.add_function(tiles()).unwrap();
    registry
}

fn source() -> ClassType {
    ClassType::builder("terrain.Source")
        .required("path", Type::Path)
        .optional("offset", Type::Number, 0)
        .optional("void", Type::Number, Value::NULL)
        .configurator(|source| {
            let fields = (source.get("path"), source.get("offset"), source.get("void"));
            let (path, offset, void) = fields.gather()?;
            Ok(Input { path, offset, void })
        })
        .inverse(|input: &Input, _| {
            Ok(Some(vec![
                ("path", input.path.clone().into()),
                ("offset", input.offset.into()),
                ("void", input.void.into()),
            ]))
        })
        .build()
        .unwrap()
}

fn dataset(output: &ClassType, reduce: &EnumType) -> ClassType {
    let power_of_two = |tile: u32| match tile.is_power_of_two() {
        true => Ok(tile),
        false => Err(Error::new(
            ErrorKind::InvalidInput,
            format!("{tile} is no power of two"),
        )),
    };
    ClassType::builder("terrain.Dataset")
        .extends(output)
        .optional("tile", Type::Number, 256)
        .optional("reduce", reduce, "Mean")
        .configurator(move |dataset| {
            let tile = dataset.get_with("tile", power_of_two);
            let (tile, reduce) = (tile, dataset.get("reduce")).gather()?;
            Ok(Output::Dataset { tile, reduce })
        })
        .build()
        .unwrap()
}

/// Stands in for the expansion of a wildcard. It returns strings, which become paths.
fn tiles() -> Function {
    let expand = |arguments: &[Value]| -> Result<Value, Diagnostics> {
        let pattern = arguments[0].as_path()?.as_str();
        if !pattern.contains('*') {
            return Err(arguments[0].error("this has no wildcard").into());
        }
        Ok(Value::array(
            ["a", "b"].map(|name| pattern.replacen('*', name, 1).into()),
        )?)
    };
    Function::new(
        "tiles",
        &[("pattern", Type::Path)],
        Type::Path.array(),
        expand,
    )
}
