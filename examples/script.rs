//! Reads a list of tiles from a script, and complains in the script's own terms about missing ones.
//!
//! It runs a small script of its own, or yours with overrides:
//! `cargo run --example script -- tiles.tps side=3601`

use std::process::ExitCode;

use terrapage::{
    config::{
        ClassType, Diagnostics, EnumType, FromValue, Function, Gather, Registry, Script, Source,
        Type, Value,
    },
    fs::{Case, FileSystemExt, LocalFileSystem, Path},
};

const SCRIPT: &str = r#"
side = 1201;
names = for lat in range(46, 48) => "N" + pad(lat, 2) + "E008.hgt";
tiles = (for name in names => {Tile: <./srtm> / name, side, optional = true})
      + (for file in glob(<./*.hgt>) => {Tile: file, side, unit = Feet});
"#;

struct Tile {
    path: Path,
    side: u32,
    metres_per_unit: f64,
}

impl FromValue for Tile {}

fn read_tile(tile: &Value) -> Result<Tile, Diagnostics> {
    let unit = tile.field("unit")?.configure();
    let (path, side, metres_per_unit) = (input(tile), tile.get("side"), unit).gather()?;
    Ok(Tile {
        path,
        side,
        metres_per_unit,
    })
}

fn input(tile: &Value) -> Result<Path, Diagnostics> {
    let value = tile.field("path")?;
    let path: Path = value.to()?;
    if tile.get("optional")? || LocalFileSystem::new().is_file(&path)? {
        return Ok(path);
    }
    let error = value.error(format!("there is no file {path}"));
    Err(error.with_help("add `optional = true`").into())
}

fn glob(arguments: &[Value]) -> Result<Value, Diagnostics> {
    let found = LocalFileSystem::new().glob(arguments[0].as_path()?, Case::Insensitive)?;
    let paths = found.iter().map(|entry| entry.path().clone().into());
    Ok(Value::array(paths)?)
}

fn run() -> Result<(), Diagnostics> {
    let unit = EnumType::of("demo.Unit", [("Metres", 1.0), ("Feet", 0.3048)])?;
    let tile = ClassType::builder("demo.Tile")
        .required("path", Type::Path)
        .required("side", Type::Number)
        .optional("unit", &unit, "Metres")
        .optional("optional", Type::Bool, false)
        .configurator(read_tile)
        .build()?;
    let mut registry = Registry::new();
    registry.add(&unit)?;
    registry.add(&tile)?;
    let pattern = [("pattern", Type::Path)];
    registry.add_function(Function::new("glob", &pattern, Type::Path.array(), glob))?;

    let mut arguments = std::env::args().skip(1);
    let source = match arguments.next() {
        Some(path) => Source::load(path)?,
        None => Source::new("built-in.tps", SCRIPT),
    };
    let mut script = Script::parse_expecting(source, &registry, &[("tiles", tile.ty().array())])?;
    script.set_from_arguments(arguments)?;
    for tile in script.get::<Vec<Tile>>("tiles")? {
        let (side, unit) = (tile.side, tile.metres_per_unit);
        println!("{}: {side} x {side} heights of {unit} m", tile.path);
    }
    Ok(())
}

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(errors) => {
            eprintln!("{errors}");
            ExitCode::FAILURE
        }
    }
}
