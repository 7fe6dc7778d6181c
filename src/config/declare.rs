//! What the declaration of a key says, and what follows from it. The declarations are in `keys.rs`.

use std::collections::BTreeMap;

use serde_json::Value;

use super::entries::{Entries, generic, named_parts};
use super::form::Form;
use crate::error::Result;

/// What a key is if the user doesn't set it. Values and examples are TOML.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fallback {
    Is(&'static str),
    /// It has no value. With an example.
    Unset(&'static str),
    /// It must be set if its section is. With an example.
    Required(&'static str),
    /// It follows from other keys, in `read.rs`. With how, and an example.
    Implied(&'static str, &'static str),
    /// The same, but by an estimate that a later release may better. A resumed run keeps its own.
    Estimated(&'static str, &'static str),
}

/// Whether a key may change when a run is resumed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum OnResume {
    Fixed,
    /// It changes neither the particles nor what has been measured.
    Free,
    /// It names a file, which may be reached by another path.
    Movable,
}

#[derive(Clone, Copy, Debug)]
pub struct Key {
    /// `section.name`. The section of any solid is `solid.NAME`.
    pub name: &'static str,
    /// Its doc comment.
    pub about: &'static str,
    pub limits: fn() -> String,
    pub is_choice: bool,
    pub fallback: Fallback,
    pub on_resume: OnResume,
    /// Whether its section exists only once one of its keys is set.
    pub switches_on: bool,
}

impl Key {
    /// The section, and the name within it.
    pub fn parts(&self) -> (&'static str, &'static str) {
        self.name.rsplit_once('.').expect("a key has a section")
    }
}

/// The value of the key `name`. Where it has none yet, its type's default holds the place.
pub fn read_key<T: Default>(
    entries: &Entries,
    name: &str,
    form: impl Form<T>,
    fallback: Fallback,
) -> Result<T> {
    let value = match (entries.values.get(name), fallback) {
        (Some(entry), _) => form.read(&entry.value).map(|value| form.rooted(value, &entry.base)),
        (None, Fallback::Is(text)) => form.read(&text.parse().expect("a default is TOML")),
        (None, Fallback::Required(_)) => Err("must be set".into()),
        (None, _) => Ok(T::default()),
    };
    value.map_err(|problem| entries.blame(name, &problem))
}

/// A struct with one field for each of some keys.
pub trait Section: Sized {
    fn keys() -> Vec<Key>;
    /// Reads each key by itself.
    fn read(entries: &Entries) -> Result<Self>;
    /// The value of a key as summary.json shows it, if that key is here.
    fn value(&self, key: &str) -> Option<Value>;
    /// Takes the value that `other` has for a key, if that key is here.
    fn copy(&mut self, key: &str, other: &Self);
}

impl<S: Section> Section for Option<S> {
    fn keys() -> Vec<Key> {
        S::keys().into_iter().map(|key| Key { switches_on: true, ..key }).collect()
    }

    fn read(entries: &Entries) -> Result<Self> {
        let (own, mut given) = (S::keys(), entries.values.keys().map(|key| generic(key)));
        given.any(|given| own.iter().any(|key| key.name == given)).then(|| S::read(entries)).transpose()
    }

    fn value(&self, key: &str) -> Option<Value> {
        self.as_ref()?.value(key)
    }

    fn copy(&mut self, key: &str, other: &Self) {
        self.iter_mut().zip(other).for_each(|(own, other)| own.copy(key, other));
    }
}

/// A family of sections, by the names that the user gave them.
impl<S: Section> Section for BTreeMap<String, S> {
    fn keys() -> Vec<Key> {
        Option::<S>::keys()
    }

    fn read(entries: &Entries) -> Result<Self> {
        let [family, ..] = named_parts(S::keys()[0].name).expect("its keys have a place for a name");
        entries.of_family(family).into_iter().map(|(name, own)| Ok((name.into(), S::read(&own)?))).collect()
    }

    fn value(&self, key: &str) -> Option<Value> {
        self.get(named_parts(key)?[1])?.value(&generic(key))
    }

    fn copy(&mut self, key: &str, other: &Self) {
        let both = named_parts(key).and_then(|[_, name, _]| self.get_mut(name).zip(other.get(name)));
        both.into_iter().for_each(|(own, other)| own.copy(&generic(key), other));
    }
}

/// Declares the struct of a section, with each key as `field: Type = form, fallback, on resume;`.
macro_rules! section {
    (@name $section:literal $field:ident) => { concat!($section, ".", stringify!($field)) };
    (@name $section:literal $field:ident $spelling:literal) => { concat!($section, ".", $spelling) };
    (
        $(#[$attribute:meta])*
        $section:literal: $name:ident {$(
            $(#[doc = $about:literal])+
            $field:ident $(as $spelling:literal)?: $type:ty = $form:expr, $fallback:expr, $on_resume:expr;
        )*}
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Debug, PartialEq, serde::Serialize)]
        pub struct $name {$(
            $(#[doc = $about])+
            $(#[serde(rename = $spelling)])?
            pub $field: $type,
        )*}

        impl Section for $name {
            fn keys() -> Vec<Key> {
                vec![$(Key {
                    name: section!(@name $section $field $($spelling)?),
                    about: concat!($($about),+).trim_ascii(),
                    limits: || Form::<$type>::limits(&$form),
                    is_choice: Form::<$type>::is_choice(&$form),
                    fallback: $fallback,
                    on_resume: $on_resume,
                    switches_on: false,
                }),*]
            }

            fn read(entries: &Entries) -> $crate::error::Result<Self> {
                Ok(Self { $($field: read_key(entries, section!(@name $section $field $($spelling)?), $form, $fallback)?),* })
            }

            fn value(&self, key: &str) -> Option<serde_json::Value> {
                match key {
                    $(section!(@name $section $field $($spelling)?) => Some(serde_json::json!(self.$field)),)*
                    _ => None,
                }
            }

            fn copy(&mut self, key: &str, other: &Self) {
                match key {
                    $(section!(@name $section $field $($spelling)?) => self.$field.clone_from(&other.$field),)*
                    _ => {}
                }
            }
        }
    };
}
pub(super) use section;

/// Declares a struct of sections, and after them its other fields.
macro_rules! sections {
    (
        $(#[$attribute:meta])*
        $name:ident { $($(#[$own:meta])* $section:ident: $type:ty,)* }
        { $($(#[$about:meta])* $field:ident: $other:ty,)* }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Debug, PartialEq, serde::Serialize)]
        pub struct $name {
            $($(#[$own])* pub $section: $type,)*
            $($(#[$about])* #[serde(skip)] pub $field: $other,)*
        }

        impl Section for $name {
            fn keys() -> Vec<Key> {
                [$(<$type as Section>::keys()),*].concat()
            }

            fn read(entries: &Entries) -> $crate::error::Result<Self> {
                Ok(Self { $($section: Section::read(entries)?,)* $($field: Default::default(),)* })
            }

            fn value(&self, key: &str) -> Option<serde_json::Value> {
                None$(.or_else(|| self.$section.value(key)))*
            }

            fn copy(&mut self, key: &str, other: &Self) {
                $(self.$section.copy(key, &other.$section);)*
            }
        }
    };
}
pub(super) use sections;

/// Declares enums with the words that stand for them in a config.
macro_rules! choices {
    ($($(#[$about:meta])* $name:ident { $($variant:ident = $word:literal),* $(,)? })*) => {$(
        $(#[$about])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
        pub enum $name {
            $(#[serde(rename = $word)] $variant),*
        }

        impl $name {
            pub const CHOICES: &[(&str, Self)] = &[$(($word, Self::$variant)),*];
        }

        impl Default for $name {
            fn default() -> Self {
                Self::CHOICES[0].1
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                f.write_str(Self::CHOICES[*self as usize].0)
            }
        }
    )*};
}
pub(super) use choices;
