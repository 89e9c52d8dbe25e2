//! The enums, classes and functions that a script can name.

use std::{any::Any, collections::BTreeMap, fmt, sync::Arc};

use super::{ClassType, EnumType, Field, Type, check_name, last_part};
use crate::{
    config::{
        diagnostic::{Diagnostic, did_you_mean},
        function::{self, Function},
        value::Value,
    },
    error::{Error, Result},
    fs::{FileSystem, LocalFileSystem},
};

/// The types and functions that scripts know. It is cheap to clone, and clones change apart.
///
/// ```
/// use terrapage::config::{ClassType, Registry, Type};
///
/// let mut registry = Registry::new();
/// let node = ClassType::builder("tree.Node")
///     .required("children", Type::lazy("tree.Node").array())
///     .build()?;
/// registry.add(&node)?;
/// registry.validate()?;
/// assert_eq!(registry.find("Node")?, node.ty());
/// assert_eq!(registry.usages(&node.ty()).next().unwrap().name(), "children");
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone)]
pub struct Registry {
    types: Arc<BTreeMap<String, Type>>,
    functions: Arc<BTreeMap<String, Function>>,
    files: Arc<dyn FileSystem>,
}

impl Registry {
    /// One with the built-in functions, and no enum or class.
    pub fn new() -> Self {
        let named = function::built_in().map(|function| (function.name().into(), function));
        Self {
            types: Arc::default(),
            functions: Arc::new(named.collect()),
            files: Arc::new(LocalFileSystem::new()),
        }
    }

    /// Sets where a path is looked up that is used as a bool: on the local disk unless set.
    #[must_use]
    pub fn with_file_system(mut self, files: Arc<dyn FileSystem>) -> Self {
        self.files = files;
        self
    }

    pub(in crate::config) fn files(&self) -> &dyn FileSystem {
        &*self.files
    }

    /// Adds an enum or a class. Fails if its name is taken.
    pub fn add(&mut self, ty: impl Into<Type>) -> Result<()> {
        let ty = ty.into();
        let name = ty.to_string();
        let fault = if !matches!(ty, Type::Enum(_) | Type::Class(_)) {
            "only enums and classes can be registered"
        } else if self.get(&name).is_some() {
            "a type of this name exists already"
        } else {
            Arc::make_mut(&mut self.types).insert(name, ty);
            return Ok(());
        };
        Err(Error::invalid_input(fault).context(name))
    }

    /// Adds a function. It replaces a built-in one of its name, so that a new built-in one breaks
    /// no host. Fails if the host has added one of that name, or if it is no name.
    pub fn add_function(&mut self, function: Function) -> Result<()> {
        let name = function.name().to_owned();
        check_name(&name)?;
        if self.function(&name).is_some_and(|old| !old.is_built_in()) {
            let error = Error::invalid_input("a function of this name exists already");
            return Err(error.context(name));
        }
        Arc::make_mut(&mut self.functions).insert(name, function);
        Ok(())
    }

    /// Fails unless every enum and class is registered that a base, a field or a function names.
    pub fn validate(&self) -> Result<()> {
        for class in self.classes() {
            let base = class.base().map(ClassType::ty);
            self.check_known(
                class.name(),
                class.fields().iter().map(Field::ty).chain(&base),
            )?;
        }
        (self.functions())
            .try_for_each(|function| self.check_known(function.name(), function.types()))
    }

    fn check_known<'a>(&self, user: &str, used: impl Iterator<Item = &'a Type>) -> Result<()> {
        let mut names = used.flat_map(Type::levels).filter_map(Type::name);
        match names.find(|&name| !self.types.contains_key(name)) {
            Some(name) if self.get(name).is_some() => Err(Error::invalid_input(format!(
                "the lazy name `{name}` is no enum or class"
            ))
            .context(user)),
            Some(name) => Err(Error::from(self.unknown(name)).context(user)),
            None => Ok(()),
        }
    }

    /// The enums and classes, by full name.
    pub fn types(&self) -> impl Iterator<Item = &Type> + Clone {
        self.types.values()
    }

    /// The classes, by full name.
    pub fn classes(&self) -> impl Iterator<Item = &ClassType> + Clone {
        self.types().filter_map(Type::as_class)
    }

    /// The enums, by full name.
    pub fn enums(&self) -> impl Iterator<Item = &EnumType> + Clone {
        self.types().filter_map(Type::as_enum)
    }

    /// The functions by name, the built-in ones among them.
    pub fn functions(&self) -> impl Iterator<Item = &Function> + Clone {
        self.functions.values()
    }

    /// The function of this name.
    pub fn function(&self, name: &str) -> Option<&Function> {
        self.functions.get(name)
    }

    /// The type of this full name, such as `number` or `terrain.Source[]`.
    pub fn get(&self, name: &str) -> Option<Type> {
        let (element, rank) = split_rank(name);
        let built_in = Type::BUILT_IN.into_iter().find(|(own, _)| *own == element);
        let ty = built_in.map(|(_, ty)| ty);
        let ty = ty.or_else(|| self.types.get(element).cloned())?;
        ty.with_rank(rank).ok()
    }

    /// The type of this full name, or the only one whose name ends in these parts. Each `[]` after
    /// the name makes an array.
    pub fn find(&self, name: &str) -> Result<Type, Diagnostic> {
        self.find_among(name, &[], None)
    }

    /// As [`find`](Self::find). Of several types, those win that descend from `base`, and then the
    /// one that is in the earliest of `modules`.
    pub fn find_among(
        &self,
        name: &str,
        modules: &[&str],
        base: Option<&ClassType>,
    ) -> Result<Type, Diagnostic> {
        if let Some(ty) = self.get(name) {
            return Ok(ty);
        }
        if let (element, rank @ 1..) = split_rank(name) {
            return self.find_among(element, modules, base)?.with_rank(rank);
        }
        let ending = format!(".{name}");
        let mut found: Vec<_> = self.types.iter().collect();
        found.retain(|(full, _)| full.ends_with(&ending));
        let descends = |ty: &Type| base.is_some_and(|base| ty.is_assignable_to(&base.ty()));
        if found.iter().any(|(_, ty)| descends(ty)) {
            found.retain(|(_, ty)| descends(ty));
        }
        let preferred = modules.iter().find_map(|module| {
            let mut found = found.iter();
            found.find(|(full, _)| full.strip_suffix(&ending) == Some(module))
        });
        match (preferred, &found[..]) {
            (Some((_, ty)), _) | (None, [(_, ty)]) => Ok((*ty).clone()),
            (None, []) => Err(self.unknown(name)),
            (None, _) => {
                let names: Vec<_> = found.iter().map(|(full, _)| full.as_str()).collect();
                let help = format!("write `{}`", names.join("` or `"));
                Err(Diagnostic::new(format!("several types are called `{name}`")).with_help(help))
            }
        }
    }

    fn unknown(&self, name: &str) -> Diagnostic {
        let spelled = |full| match name.contains('.') {
            true => full,
            false => last_part(full),
        };
        let own = self.types.keys().map(|full| spelled(full.as_str()));
        let built_in = Type::BUILT_IN.map(|(name, _)| name);
        let help = match name {
            "int" | "integer" | "float" | "double" | "num" => Some("did you mean `number`?".into()),
            "boolean" => Some("did you mean `bool`?".into()),
            _ => did_you_mean(name, own.chain(built_in)),
        };
        Diagnostic::new(format!("there is no type `{name}`")).with_any_help(help)
    }

    /// The shortest name from which [`find_among`](Self::find_among) gives `ty`.
    pub fn short_name(&self, ty: &Type, modules: &[&str], base: Option<&ClassType>) -> String {
        if let Some(element) = ty.element() {
            return self.short_name(element, modules, base) + "[]";
        }
        let full = ty.to_string();
        let mut endings = full.rmatch_indices('.').map(|(at, _)| &full[at + 1..]);
        let finds_it = |name: &&str| self.find_among(name, modules, base).as_ref() == Ok(ty);
        endings.find(finds_it).unwrap_or(&full).into()
    }

    /// `ty` with the enum or class in place of a [lazy](Type::Lazy) name, also within arrays.
    /// Fails if there is none of that name, or if arrays are nested deeper than a value can be.
    pub fn resolve(&self, ty: &Type) -> Result<Type, Diagnostic> {
        ty.check_rank()?;
        match ty {
            Type::Lazy(name) => self.get(name).ok_or_else(|| self.unknown(name)),
            Type::Array(element) => Ok(self.resolve(element)?.array()),
            _ => Ok(ty.clone()),
        }
    }

    /// The classes that extend `class` directly.
    pub fn subclasses<'a>(&'a self, class: &'a ClassType) -> impl Iterator<Item = &'a ClassType> {
        self.classes().filter(move |sub| sub.base() == Some(class))
    }

    /// The classes that are not abstract, and whose objects are of `ty`.
    pub fn concrete_classes<'a>(
        &'a self,
        ty: &'a Type,
    ) -> impl Iterator<Item = &'a ClassType> + Clone {
        let fits = |class: &&ClassType| !class.is_abstract() && class.ty().is_assignable_to(ty);
        self.classes().filter(fits)
    }

    /// Whether `class` stands alone: not abstract, with no base and no subclass.
    pub fn is_struct(&self, class: &ClassType) -> bool {
        !class.is_abstract() && class.base().is_none() && self.subclasses(class).next().is_none()
    }

    /// The fields that hold `ty` or arrays of it, each in the class that declares it.
    pub fn usages<'a>(&'a self, ty: &'a Type) -> impl Iterator<Item = &'a Field> {
        let declared = self.classes().flat_map(|class| {
            let fields = class.fields().iter();
            fields.filter(move |field| field.owner() == class.name())
        });
        declared.filter(move |field| field.ty().levels().any(|level| level == ty))
    }

    /// The value for a Rust object, by an enum's [items](EnumType::of) or a class's
    /// [inverse](crate::config::ClassBuilder::inverse). Fails if there is neither, or the inverse does.
    pub fn value_of<T: Any>(&self, object: &T) -> Result<Value> {
        if let Some(item) = self.enums().find_map(|items| items.value_of(object)) {
            return Ok(item);
        }
        for class in self.classes() {
            if let Some(write) = &class.0.writer
                && let Some(fields) = write(object, self)?
            {
                return Ok(class.instantiate(fields)?);
            }
        }
        let name = std::any::type_name::<T>();
        let message = format!("no registered type stands for this `{name}`");
        Err(Error::invalid_input(message))
    }
}

/// `name` without the `[]` at its end, and how many they are.
fn split_rank(name: &str) -> (&str, usize) {
    let element = name.trim_end_matches("[]");
    (element, (name.len() - element.len()) / "[]".len())
}

impl Default for Registry {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Registry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.types()).finish()
    }
}
